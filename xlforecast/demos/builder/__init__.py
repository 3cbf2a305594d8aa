"""The layout and look of a demo workbook, so that each one's script says only what is on its sheets."""

from xlforecast.demos.builder.areas import Area, Column, Row
from xlforecast.demos.builder.book import Book, Built, build
from xlforecast.demos.builder.figures import Figure
from xlforecast.demos.builder.page import Page

__all__ = ["Area", "Book", "Built", "Column", "Figure", "Page", "Row", "build"]
