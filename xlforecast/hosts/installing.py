"""What the add-ins' builders and installers share."""

import re
from collections.abc import Mapping
from pathlib import Path


def filled(template: str, blanks: Mapping[str, str]) -> str:
    """The template with each {{name}} replaced."""
    return re.sub(r"\{\{(\w+)\}\}", lambda blank: blanks[blank[1]], template)


def remove(path: Path) -> bool:
    """Delete a file, and return whether it was there."""
    try:
        path.unlink()
    except FileNotFoundError:
        return False
    return True
