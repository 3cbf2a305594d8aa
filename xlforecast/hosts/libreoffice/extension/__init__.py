"""What runs inside LibreOffice, copied into the .oxt as the package `xlforecast_calc`.

That Python is not ours and may be as old as 3.8, so this package uses UNO and the standard library alone.
"""

SERVICE = "org.xlforecast.Formulas"
"""Saved documents spell a call ORG.XLFORECAST.FORMULAS.SES(, so this never changes."""

IDENTIFIER, JOB = "org.xlforecast", "org.xlforecast.Opened"


class Refusal(Exception):
    """The message is one sentence: the cause, then the cure."""
