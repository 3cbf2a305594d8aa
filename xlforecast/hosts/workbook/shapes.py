"""What a formula's text shows about which of its parts are arrays."""

from xlforecast.functions import FORMULAS
from xlforecast.hosts.workbook.names import NAMED
from xlforecast.hosts.workbook.references import area_of
from xlforecast.hosts.workbook.signatures import CHOOSERS, GIVE_ARRAYS, TOTALS, is_listed, takes_range
from xlforecast.hosts.workbook.syntax import Expression, Node, call, solid, spell, walk

_COLON = Node("operator", ":")


def size_of(expression: Expression) -> tuple[int, int] | None:
    """Rows and columns, if the expression is one address."""
    nodes = solid(expression)
    area = area_of(nodes[0], "") if len(nodes) == 1 else None
    return area.size if area else None


def is_one_row(expression: Expression) -> bool:
    """Whether it works cell by cell on ranges or typed arrays that are all one row."""
    parts = [node for node in walk(expression) if node.kind in ("reference", "array") and _may_be_array(node)]
    is_reshaped = any(node.function in (*GIVE_ARRAYS, *FORMULAS) for node in walk(expression))
    heights = [
        1 + spell((node,)).count(";") if node.kind == "array" else (size_of((node,)) or (0,))[0]
        for node in parts
    ]
    return set(heights) == {1} and not is_reshaped


def may_be_array(expression: Expression) -> bool:
    return _COLON in expression or any(map(_may_be_array, expression))


def _may_be_array(node: Node) -> bool:
    if node.kind == "reference":  # one that is no address belongs to LET or LAMBDA
        return size_of((node,)) != (1, 1)
    name, arguments = node.function, node.arguments
    if name is None or name == "SINGLE":
        return node.kind == "array"
    if name in FORMULAS or name in GIVE_ARRAYS:
        return True
    if name in CHOOSERS or name in ("", NAMED, "LET") or name.startswith("_XLPM."):
        return any(map(may_be_array, arguments))
    if any(may_be_array(each) for i, each in enumerate(arguments) if not takes_range(name, i)):
        return True
    if name not in ("ROW", "COLUMN", "INDEX", "OFFSET", "XLOOKUP") or not arguments:
        return False
    size, texts = size_of(arguments[0]), [spell(solid(each)) for each in arguments]
    if name == "INDEX":
        return bool({"", "0"} & set(texts[1:])) or (len(texts) == 2 and 1 not in (size or ()))
    if name == "OFFSET":
        return texts[3:] != ["1", "1"] and (size != (1, 1) or not set(texts[3:]) <= {"", "1"})
    if name == "XLOOKUP":
        return len(arguments) < 3 or 1 not in (size_of(arguments[2]) or ())
    return size[name == "COLUMN"] > 1 if size else may_be_array(arguments[0])


def intersected(expression: Expression) -> Expression:
    """With Excel's implicit intersection spelled out, where a plain formula wants one value of a range."""
    if _COLON in expression:
        return expression

    def change(node: Node) -> Node:
        name = node.function
        if name == "" or (name and is_listed(name) and name not in GIVE_ARRAYS):
            node = node._replace(
                arguments=tuple(
                    intersected(each) if name in ("", *CHOOSERS) or not takes_range(name, i) else each
                    for i, each in enumerate(node.arguments)
                )
            )
        gives_cells = node.kind == "reference" or name in (
            NAMED,
            "INDEX",
            "OFFSET",
            "INDIRECT",
            "ROW",
            "COLUMN",
        )
        return call("_xlfn.SINGLE", node) if gives_cells and _may_be_array(node) else node

    return tuple(map(change, expression))


def totals_array_arithmetic(expression: Expression) -> bool:
    """Whether it has the like of SUM(A1:A9*2), which means something else outside an array formula."""
    for node in expression:
        name = node.function
        if name is None or name == NAMED:
            continue
        for i, argument in enumerate(node.arguments):
            if name in TOTALS or name == "MATCH":
                if _works_on_cells(argument) or totals_array_arithmetic(argument):
                    return True
            elif (name in CHOOSERS or not takes_range(name, i)) and totals_array_arithmetic(argument):
                return True
    return False


def _works_on_cells(expression: Expression) -> bool:
    """Whether a range meets an operator, or stands where a function wants one value."""
    nodes = solid(expression)
    if any(node.kind == "operator" and node.text not in ":, " for node in nodes):
        return _has_range(nodes)
    for node in nodes:
        name = node.function
        if name is None or name == NAMED or name in FORMULAS or name in GIVE_ARRAYS:
            continue
        for i, argument in enumerate(node.arguments):
            wants_one = bool(name) and (not takes_range(name, i) or (name == "IF" and i == 0))
            if _has_range(argument) if wants_one else name in ("", *CHOOSERS) and _works_on_cells(argument):
                return True
    return False


def _has_range(expression: Expression) -> bool:
    return any(
        _may_be_array(node) and any((size_of((each,)) or (1, 1)) != (1, 1) for each in walk((node,)))
        for node in expression
        if node.function not in (NAMED, "INDEX", "XLOOKUP")
    )
