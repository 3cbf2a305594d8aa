"""`Obstacle`, and the sentences that say why a formula cannot be calculated and keeps its stored value."""

KEPT = "so its stored value stays: calculate it in Excel."
UNLIKE_EXCEL = f"The formula cannot be calculated as Excel would, {KEPT}"
TOO_DEEP = f"The formula is nested too deeply, {KEPT}"
UNREADABLE = f"The formula cannot be read, {KEPT}"


class Obstacle(Exception):
    """One formula cannot be calculated. The message is one sentence: the cause, then the cure."""
