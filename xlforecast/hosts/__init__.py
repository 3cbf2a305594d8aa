"""Each host turns its own cells into the neutral ones and back, and does nothing else."""

import sys

FLAGS = ("-E", "-P")
"""For a host's Python: -E ignores PYTHONPATH and the like, and -P keeps the current folder off sys.path."""

WORKER = (sys.executable, *FLAGS, "-m", "xlforecast.hosts.pipe")
