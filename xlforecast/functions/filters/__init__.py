"""Linear filters and trend smoothers."""
