"""Statistics on float arrays. Knows no cell, date, option text or host."""
