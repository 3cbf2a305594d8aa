"""The demo workbooks and their data."""
