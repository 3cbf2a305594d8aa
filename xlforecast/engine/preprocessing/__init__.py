"""What is done to a series before a model sees it: filling gaps, finding outliers and Box-Cox transforms."""
