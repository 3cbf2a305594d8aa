"""Which cells of a result may be #N/A. Every other number must be finite."""

from common.traits import has_argument, is_model_report, is_power_transform, returns_a_series, uses_presample
from support import cells_of

from xlforecast.functions.core.registry import EVALUATION, Trait

# They divide by zero, or take its logarithm, where a fit is exact or a series is constant.
_LIKELIHOOD = {"Log-likelihood", "AIC", "AICc", "BIC", "HQ"}
_OF_A_FIT = _LIKELIHOOD | {
    *("Hannan-Quinn", "R-squared", "Durbin-Watson", "Half-life"),
    *("Adjusted R-squared", "Log likelihood", "F-statistic", "Prob(F-statistic)"),
}
_OF_A_SHAPE = {"Skewness", "Kurtosis (3 if normal)", "Jarque-Bera", "Jarque-Bera p"}
_RELATIVE_ERRORS = {
    *("MAPE (%)", "sMAPE (%)", "WAPE (%)", "MASE", "Theil's U1", "Theil's U2"),
    *("Bias proportion", "Variance proportion", "Covariance proportion"),
}
# In the examples: a coefficient on its bound, and one that is normalised to 1.
_WITHOUT_ERRORS = ("alpha1", "Relation 1")


def _rows_with_values(formula, rows, data):
    """Without the rows of a series for which its formula has no value."""
    if uses_presample(formula):
        return rows[13:] or rows[-1:]
    if Trait.CENTRED in formula.traits:
        middle = len(rows) // 2
        inside = [
            i for i, row in enumerate(rows) if all(cell == cell and type(cell) is not str for cell in row)
        ]
        return rows[min([middle, *inside]) : max([middle, *inside]) + 1]
    if is_power_transform(formula) and data is not None:  # the example's power, 1/2, has no inverse below -2
        return [row for row, value in zip(rows, data, strict=True) if value >= -2]
    return rows


def _may_be_undefined(formula, table, row, j, is_example):
    label, heading = row[0], table[0][j]
    if label == 0 and heading in ("LR", "p"):  # with no lags there is no last one to test
        return True
    if is_model_report(formula) and is_example:
        is_future = has_argument(formula, "covariance") and label[0].isdigit()  # which has no variance
        return j > 1 and (label in _WITHOUT_ERRORS or is_future)
    if is_example:
        return False
    if is_model_report(formula):
        # A standard error is undefined where a fit is exact, and a persistence of 1 has no mean or variance.
        is_long_run = label == "const" or (label == "Sigma" and any(each[0] == "omega" for each in table))
        return j > 1 or label in _OF_A_FIT or is_long_run
    if formula.group == EVALUATION:
        return bool({label, heading} & _RELATIVE_ERRORS)
    if row[-1] == "Guerrero":  # which compares the spreads of seasons, and some may have none
        return True
    if heading in _LIKELIHOOD:
        return any(each[-1] == "Exact fit" for each in table)
    return label in _OF_A_SHAPE and ["Standard deviation", 0] in table


def assert_finite(result, formula, data=None):
    """`data` is the values that took the place of the example's, if any did."""
    table = result if isinstance(result, list) else [[result]]
    rows = _rows_with_values(formula, table, data) if returns_a_series(formula) else table
    assert any(cell == cell and cell is not None for cell in cells_of(rows))
    assert not [
        (row[0], table[0][j])
        for row in rows
        for j, cell in enumerate(row)
        if cell != cell and not _may_be_undefined(formula, table, row, j, data is None)
    ]
