"""The pack for a demand plan's meeting: a workbook of values, which the next run reads back.

`earlier` reads a pack, `sources` chooses the items and overrides to use, and `judging` scores the last plan.
`writing` lays out the new pack, with its first page from `summary` and its sheets to fill in from `forms`.
"""

SUMMARY, EXCEPTIONS, PLAN, STOCK, ACCURACY = "Summary", "Exceptions", "Plan", "Stock", "Accuracy"
ITEMS, OVERRIDES = "Items", "Overrides"
STATISTICAL, FAMILIES, LAST_PLAN, ABOUT = "Statistical", "By period", "Last plan", "About"
