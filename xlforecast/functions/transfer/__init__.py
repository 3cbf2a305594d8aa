"""Transfer functions and intervention analysis."""
