"""AUTO, the default forecast."""
