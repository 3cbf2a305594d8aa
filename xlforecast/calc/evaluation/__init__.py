"""One formula evaluated by Excel's rules. Most of Excel's functions come from formualizer."""
