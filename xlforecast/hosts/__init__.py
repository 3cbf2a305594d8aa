"""Each host turns its own cells into the neutral ones and back, and does nothing else."""
