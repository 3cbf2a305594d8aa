"""Data files as cells, and a table as a file."""
