"""An expression in the order of its evaluation, and the values of its constants."""

import re
from functools import lru_cache
from typing import Any

from xlforecast.calc.formulas.syntax import Expression, Node
from xlforecast.calc.obstacles import UNREADABLE, Obstacle
from xlforecast.cells import CellError

# From the loosest to the tightest. All bind from the left, so 2^3^2 is 64, and -2^2 is 4.
_LEVELS = ("= <> < <= > >=", "&", "+ -", "* /", "^", "%", "negative", ",", "@", "space", ":")
_BINDING = {sign.replace("space", " "): i for i, signs in enumerate(_LEVELS) for sign in signs.split()}
_PREFIXES = {"-": ["negative"], "+": [], "@": ["@"]}
_ITEM = re.compile(r'\s*("(?:[^"]|"")*"|[^,;"}]+)\s*([,;}])')


def postfix(expression: Expression) -> list[Node | str]:
    """Operands, and operators by their signs, with each operator after its operands. Raises Obstacle."""
    steps: list[Node | str] = []
    waiting: list[str] = []
    wants_operand = True
    for node in expression:
        if node.kind == "space":
            continue
        if node.kind != "operator" and wants_operand:
            steps.append(node)
            wants_operand = False
        elif node.kind == "reference" and steps[-1:] == [Node("constant", "#REF!")]:
            continue  # #REF!A1, a cell of a sheet that was deleted
        elif node.kind != "operator" or node.text not in (_PREFIXES if wants_operand else _BINDING):
            raise Obstacle(UNREADABLE)
        elif wants_operand:
            waiting += _PREFIXES[node.text]
        else:
            while waiting and _BINDING[waiting[-1]] >= _BINDING[node.text]:
                steps.append(waiting.pop())
            wants_operand = node.text != "%"
            (waiting if wants_operand else steps).append(node.text)
    if wants_operand and (steps or waiting):
        raise Obstacle(UNREADABLE)
    return [*steps, *reversed(waiting)]


@lru_cache(maxsize=4096)
def literal(text: str) -> Any:
    """The value of a constant, or the rows of a typed array such as {1,2;3,4}. Raises Obstacle."""
    if text.startswith("{"):
        rows: list[list[Any]] = [[]]
        for item, mark in _ITEM.findall(text[1:]):
            rows[-1].append(literal(item.strip()))
            if mark == ";":
                rows.append([])
        if not rows[0] or len(set(map(len, rows))) > 1:
            raise Obstacle(UNREADABLE)
        return rows
    if text.startswith('"'):
        return text[1:-1].replace('""', '"')
    if text.upper() in ("TRUE", "FALSE"):
        return text.upper() == "TRUE"
    try:
        return CellError(text.upper()) if text.startswith("#") else float(text)
    except ValueError:
        raise Obstacle(UNREADABLE) from None
