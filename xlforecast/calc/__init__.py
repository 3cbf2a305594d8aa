"""Workbook files, calculated without Excel."""
