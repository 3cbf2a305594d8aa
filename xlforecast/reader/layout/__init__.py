"""Stage 2: where the data stands in the table."""
