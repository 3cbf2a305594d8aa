import json
from copy import deepcopy

import pytest
from functions.contract import SNAPSHOT, breaks, current

RELEASED = json.loads(SNAPSHOT.read_text())


@pytest.fixture(scope="module")
def today():
    return current()


def test_nothing_released_is_removed_or_moved(today):
    assert breaks(RELEASED, today) == []


def test_additions_are_recorded(today):
    assert breaks(today, RELEASED) == [], "run: uv run python tests/functions/contract.py"


@pytest.mark.parametrize(
    "change",
    [
        lambda formulas: formulas.pop("SES"),
        lambda formulas: formulas["SES"]["arguments"].insert(1, "new"),
        lambda formulas: formulas["SES"]["options"].pop("level"),
        lambda formulas: formulas["SES"]["options"]["transform"].pop("log"),
        lambda formulas: formulas["SES"]["keys"].pop("alpha"),
        lambda formulas: formulas["SES"]["outputs"]["forecast"]["columns"].reverse(),
        lambda formulas: formulas["LJUNGBOX"]["outputs"]["summary"]["labels"].pop(1),
    ],
)
def test_a_break_is_noticed(change, today):
    changed = deepcopy(today)
    change(changed["formulas"])
    assert len(breaks(RELEASED, changed)) == 1
