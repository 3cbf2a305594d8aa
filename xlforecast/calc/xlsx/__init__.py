"""The .xlsx file format: reading and writing its parts."""
