"""Linear Gaussian state-space models: structural models, and those with the user's own matrices."""
