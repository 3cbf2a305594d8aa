"""The pack for a demand plan's meeting: a workbook of values, which the next run reads back.

`inputs` gathers what a run needs: `earlier` reads a pack, `sources` chooses the items and overrides, and
`judging` scores the last plan. `writing` lays out the new pack, with its first page from `overview` and
`summary`, its sheets to fill in from `forms`, and the tables' look from `sheets`.
"""

SUMMARY, EXCEPTIONS, PLAN, STOCK, ACCURACY = "Summary", "Exceptions", "Plan", "Stock", "Accuracy"
ITEMS, OVERRIDES = "Items", "Overrides"
STATISTICAL, FAMILIES, LAST_PLAN, ABOUT = "Statistical", "By period", "Last plan", "About"
