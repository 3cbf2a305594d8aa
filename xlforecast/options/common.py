"""The options that the reader and the tables need, as well as the formulas that declare them."""

from xlforecast.engine.evaluation.backtest import MOST_FOLDS
from xlforecast.options.kinds import Choice, Whole, YesNo
from xlforecast.options.option import Option
from xlforecast.reader.series import MOST_STEPS

LONGEST_PERIOD = 1000

H = Option("h", Whole(1, MOST_STEPS), "How many periods ahead. Default: two seasons, or 10 without a season.")
PERIOD = Option("period", Whole(1, LONGEST_PERIOD), "The season's length. Default: from the dates, else 1.")
HEADER = Option("header", YesNo(), "Whether a table has its header row.", True)
DATES = Option(
    "dates",
    Choice(("yes", "text", "no")),
    "The column of periods: dates (format the cells to see them), ISO text, or left out.",
    "yes",
)
XTIME = Option(
    "xtime",
    YesNo(),
    "Whether x may have a column of times. With no, each column is a regressor.",
    True,
)
FOLDS = Option(
    "folds",
    Whole(1, MOST_FOLDS),
    "How many origins to forecast from. Default: up to 12, in the last third of the series.",
)
LABELLED = Option("labelled", YesNo(), "Whether every table has a header and labels for its rows.", False)
"""No formula declares it: it is set for a result that becomes a pandas object."""
