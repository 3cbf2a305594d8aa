"""Times as people write them: dates, serials, labels of periods, and times split over columns."""
