"""Lays out and styles a workbook of live formulas, so that a script says only what is on its sheets."""

from xlforecast.reports.builder.book import Book, Built, build
from xlforecast.reports.builder.figures import Figure
from xlforecast.reports.builder.grid import Area, Column, Row
from xlforecast.reports.builder.page import Page

__all__ = ["Area", "Book", "Built", "Column", "Figure", "Page", "Row", "build"]
