"""A workbook of live formulas on a user's own data: what `xlforecast report` writes."""
