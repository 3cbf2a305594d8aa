"""The points of a quantile-quantile plot."""

from xlforecast.cells import Table
from xlforecast.engine.descriptive.distribution import QUANTILES, QuantilePlot, quantile_plot
from xlforecast.errors import FormulaError
from xlforecast.functions.core.any_model import RESIDUALS_OF, checked
from xlforecast.functions.core.registry import DESCRIPTIVE, Y_RANGE, Example, Key, Output, formula
from xlforecast.options.kinds import Choice, Number
from xlforecast.options.option import Option, Options
from xlforecast.options.reading import reading
from xlforecast.output import tables
from xlforecast.reader import read_series

_DIST = Option(
    "dist",
    Choice(tuple(QUANTILES), {"gaussian": "normal", "student": "t"}),
    "The distribution to compare with.",
    "normal",
)
_DF = Option("df", Number(1, 1e6), "The degrees of freedom of t. Default: by maximum likelihood, up to 200.")


def _points(plot: QuantilePlot, options: Options) -> Table:
    columns = {"Theoretical": plot.theoretical, "Sample": plot.sample, "Line": plot.line}
    return tables.of_columns(columns, options)


def _df(plot: QuantilePlot, _: str) -> float:
    if plot.df is None:
        raise FormulaError("This distribution has no df: it has one only with dist=t.")
    return plot.df


@formula(
    DESCRIPTIVE,
    arguments=[Y_RANGE, _DIST],
    options=[_DF, RESIDUALS_OF],
    outputs=[Output("points", "Theoretical | Sample | Line, from the lowest value up.", _points)],
    keys=[
        Key("n", "Observations used.", lambda plot, _: len(plot.sample)),
        Key("df", "The degrees of freedom of t.", _df),
    ],
    example=Example("treasury_bill", ("normal", "model=ARIMA(0,1,2) transform=log")),
)
def QQ_POINTS(y: object, options: Options) -> QuantilePlot:
    """Gives the points of a Q-Q plot, which shows whether values, or a model's residuals, have a given shape.

    In a scatter chart against Theoretical, Sample follows Line if they do. Line runs through the quartiles.
    Gaps are left out.
    """
    if options[_DIST] != "t":
        options.refuse_without("dist=t", _DF)
    values = checked(read_series(y, "y", reading(options)), options).values
    return quantile_plot(values, options[_DIST], options[_DF])
