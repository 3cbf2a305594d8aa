"""The outputs of a combination: its summary, and each member's forecasts."""

import math

from xlforecast.cells import Table
from xlforecast.engine.criteria import CRITERIA
from xlforecast.engine.ensemble.combination import CombinedFit, common_errors
from xlforecast.functions.core.families import Fitted, model_text
from xlforecast.functions.core.fit_views import summary
from xlforecast.functions.core.forecast_views import ahead
from xlforecast.functions.core.registry import Output
from xlforecast.options.option import Options
from xlforecast.output import tables


def combination_summary(fitted: Fitted, fit: CombinedFit, options: Options) -> Table:
    """The usual summary with a table of the members of `fit`, in place of its likelihood and its weights."""
    errors = common_errors(fit.fits, fit.y)
    weights = [math.nan] * len(fit.fits) if fit.weights is None else fit.weights.tolist()
    members: Table = [[], ["Member", "Model", "Weight", "RMSE"]]
    for i, (member, weight, own) in enumerate(zip(fit.model.members, weights, errors, strict=True), 1):
        rmse = math.sqrt(own @ own / len(own)) if len(own) else math.nan
        members.append([f"Member {i}", model_text(member), weight, rmse])
    return summary(fitted, options, members, without=("loglik", *CRITERIA, *fit.figures))


def _summary(fitted: Fitted, options: Options) -> Table:
    return combination_summary(fitted, fitted.own(CombinedFit), options)


def _members(fitted: Fitted, options: Options) -> Table:
    forecast, steps = ahead(fitted, options)
    members = fitted.forecaster.member_forecasts(len(forecast.point))
    columns = [(f"Member {i}", each.point[steps]) for i, each in enumerate(members, 1)]
    return tables.ahead(fitted.series, [("Forecast", forecast.point[steps]), *columns], options)


MEMBERS_OUTPUT = Output(
    "members", "Period | Forecast | Member 1...: what each model of the summary says.", _members
)
COMBINATION_OUTPUTS = (Output("summary", "The report, with each model's weight.", _summary), MEMBERS_OUTPUT)
