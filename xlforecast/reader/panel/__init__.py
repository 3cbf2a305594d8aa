"""Reading a panel: a table of many series that share one timeline."""
