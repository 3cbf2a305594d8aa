"""Stage 5: the periods of the sample, and the period of each time."""
