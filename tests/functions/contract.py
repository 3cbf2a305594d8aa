"""What users' workbooks and programs can rely on, and the snapshot of it.

After adding to it, record the addition:  uv run python tests/functions/contract.py
That refuses to record a removal or a move.
"""

import json
import sys
from datetime import datetime
from pathlib import Path

from xlforecast.cli import main
from xlforecast.datasets import least_arguments
from xlforecast.functions import FORMULAS
from xlforecast.functions.core.families import FAMILIES

SNAPSHOT = Path(__file__).with_name("contract.json")


def _options(options):
    return {option.name: dict.fromkeys(option.kind.words, True) for option in options}


def _shape(formula, output):
    """The header. A table of labels and values is read by row, so its labels count too."""
    data = least_arguments(formula)
    if formula.delegate and output.name != "members":  # AUTO's choice may improve
        data += [24, "HOLTWINTERS damped=yes"]
    table = formula.call([*data, f"output={output.name}"])
    if not isinstance(table, list) or not isinstance(table[0][0], str):
        return {}
    if output.name == "summary":
        labels = [row[0] for row in table]
        return {
            "labels": labels
            if len(table[0]) == 2
            else {label: True for label in labels if isinstance(label, str) and label[0].isupper()}
        }
    if output.name == "members":
        return {"columns": table[0][:3]}
    return {"columns": [heading for heading in table[0] if not isinstance(heading, datetime)]}


def current():
    """A list is positions, which may only grow at the end. A dict is names, which may only gain more."""
    formulas = {
        name: {
            "arguments": [argument.name for argument in formula.arguments],
            "required": formula.n_required,
            "default output": formula.outputs[0].name,
            "options": _options(formula.options.values()),
            "outputs": {output.name: _shape(formula, output) for output in formula.outputs},
            "keys": {key.name: dict.fromkeys(key.suffixes, True) for key in formula.keys},
        }
        for name, formula in FORMULAS.items()
    }
    commands = {
        name: {
            "arguments": [each.name for each in command.params if each.param_type_name == "argument"],
            "flags": {flag: True for each in command.params for flag in each.opts if flag.startswith("-")},
        }
        for name, command in main.commands.items()
    }
    models = {name: _options(family.options) for name, family in FAMILIES.items()}
    return {"formulas": formulas, "models": models, "commands": commands}


def breaks(old, new, path="contract"):
    if isinstance(old, dict) and isinstance(new, dict):
        return [each for name in old for each in breaks(old[name], new.get(name), f"{path} > {name}")]
    kept = new[: len(old)] if isinstance(old, list) and isinstance(new, list) else new
    return [] if kept == old else [f"{path} was {old} and is {new}"]


if __name__ == "__main__":
    now = current()
    if broken := breaks(json.loads(SNAPSHOT.read_text()), now):
        sys.exit("\n".join(broken))
    SNAPSHOT.write_text(json.dumps(now, indent=1, sort_keys=True) + "\n")
