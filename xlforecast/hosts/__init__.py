"""Each host turns its own cells into the neutral ones and back, and does nothing else."""

import sys

WORKER = (sys.executable, "-E", "-P", "-m", "xlforecast.hosts.pipe")
"""-E ignores another Python's PYTHONHOME and PYTHONPATH, and -P keeps the current folder off sys.path."""
