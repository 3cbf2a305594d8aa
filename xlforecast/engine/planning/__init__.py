"""The statistics of a demand plan."""
