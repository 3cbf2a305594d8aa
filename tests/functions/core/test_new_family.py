"""The family of docs/development/adding.md, added to a copy of the package as two files and nothing else."""

import os
import pickle
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import DATA, ROOT, assert_same, column, months, numbers

Y, PHI, MODEL = DATA["bill"][:80], 0.9, "REVERT phi=0.9"
ROWS = months(Y)
CALLS = {
    "formula": ("REVERT_FORECAST", ROWS, 6, PHI),
    "printed": ("REVERT_FORECAST", ROWS, 6, PHI, "transform=log; output=model"),
    "text": ("TS_FORECAST", ROWS, 6, MODEL),
    "transform": ("TS_FORECAST", ROWS, 6, f"{MODEL} transform=log"),
    "holdout": ("TS_FORECAST", ROWS, None, MODEL, "holdout=6; output=scored"),
    "static": ("TS_FORECAST", ROWS, None, MODEL, "holdout=6; evaluation=static; output=scored"),
    "bootstrap": ("TS_FORECAST", ROWS, 1, MODEL, "interval=bootstrap; level=80; paths=100000"),
    "backtest": ("TS_BACKTEST", ROWS, MODEL, 6, 1, "output=rmse"),
    "compare": ("TS_COMPARE", ROWS, f"{MODEL} | NAIVE", 6, 1),
    "simulate": ("TS_SIMULATE", ROWS, 6, MODEL, "output=total_mean"),
    "batch": ("TS_BATCH", [["Month", "A", "B"], *([*row, 2 * row[1]] for row in ROWS)], 6, MODEL),
    "combine": ("TS_FORECAST", ROWS, 6, f"COMBINE({MODEL} | NAIVE)"),
    "catalogue": ("XLF_HELP",),
    "help": ("XLF_HELP", "REVERT_FORECAST"),
}
CHILD = """
import pickle, sys, xlforecast
calls = pickle.load(sys.stdin.buffer)
results = {key: getattr(xlforecast, name)(*arguments) for key, (name, *arguments) in calls.items()}
pickle.dump(results, sys.stdout.buffer)
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("family")
    shutil.copytree(ROOT / "xlforecast", folder / "xlforecast")
    files = re.findall(
        r"```python\n# (\S+)\n(.*?)```", (ROOT / "docs/development/adding.md").read_text("utf-8"), re.DOTALL
    )
    assert [path.split("/")[1] for path, _ in files] == ["engine", "functions"]
    for path, source in files:
        assert not (folder / path).exists()
        (folder / path).write_text(source)
    environment = os.environ | {"PYTHONPATH": str(folder)}
    command = [sys.executable, "-c", CHILD]
    return pickle.loads(  # noqa: S301
        subprocess.check_output(command, input=pickle.dumps(CALLS), cwd=folder, env=environment)
    )


def errors(y):
    return y[1:] - y.mean() - PHI * (y[:-1] - y.mean())


def expected(y, h=6):
    """The forecasts and their 95% limits."""
    decay = PHI ** np.arange(1, h + 1)
    se = np.sqrt(errors(y) @ errors(y) / (len(y) - 2) * (1 - decay**2) / (1 - PHI**2))
    return (y.mean() + decay * (y[-1] - y.mean()))[:, None] + np.outer(se, [0, -1.959963985, 1.959963985])


def test_it_is_a_formula_and_model_text(results):
    assert_allclose(numbers(results["formula"]), expected(Y))
    assert_same(results["text"], results["formula"], rel=0)
    assert results["printed"] == f"{MODEL} transform=log"


def test_it_takes_a_transform(results):
    assert_allclose(numbers(results["transform"]), np.exp(expected(np.log(Y))))


def test_it_takes_a_holdout(results):
    assert_allclose(column(results["holdout"], 2), expected(Y[:-6])[:, 0])
    assert_allclose(column(results["static"], 2), PHI * Y[-7:-1] + (1 - PHI) * Y[:-6].mean())


def test_its_bootstrap_limits_are_quantiles_of_its_errors(results):
    point, lower, upper = numbers(results["bootstrap"])[0]
    pool = (errors(Y) - errors(Y).mean()) / errors(Y).std() * np.sqrt(errors(Y) @ errors(Y) / (len(Y) - 2))
    # With 79 errors, a tenth of the draws ends within the eighth from either end.
    assert_allclose([lower - point, upper - point], np.sort(pool)[[7, -8]])


def test_it_is_backtested_and_compared(results):
    rmse = np.sqrt(np.mean((Y[-6:] - expected(Y[:-6])[:, 0]) ** 2))
    header, *rows = results["compare"]
    assert results["backtest"] == pytest.approx(rmse)
    assert {row[1]: row[header.index("RMSE")] for row in rows}[MODEL] == pytest.approx(rmse)


def test_it_is_simulated_batched_and_combined(results):
    points = expected(Y)[:, 0]
    assert results["simulate"] == pytest.approx(points.sum())
    assert_allclose(column(results["batch"], 2), np.r_[points, 2 * points])
    assert_allclose(column(results["combine"]), (points + Y[-1]) / 2)


def test_help_explains_it(results):
    assert "REVERT_FORECAST(y, [h], [phi], [options])" in [row[1] for row in results["catalogue"]]
    assert {"phi", "transform", "holdout", "const"} <= {row[1] for row in results["help"]}
