"""Statistical tests of a series or of a regression."""
