"""The layout and look of a demo workbook, so that each one's script says only what is on its sheets."""

from xlforecast.reports.builder.areas import Area, Column, Row
from xlforecast.reports.builder.book import Book, Built, build
from xlforecast.reports.builder.figures import Figure
from xlforecast.reports.builder.page import Page

__all__ = ["Area", "Book", "Built", "Column", "Figure", "Page", "Row", "build"]
