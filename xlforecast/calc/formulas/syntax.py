"""A formula's text as a tree that keeps its spelling, so that one part can be changed and the rest left."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Literal, NamedTuple

import formualizer

MOST_CHARACTERS = 16_384
"""Excel allows 8,192 as typed, and stores them with prefixes."""
SPILLED = "ANCHORARRAY"

_DEEPEST = 100
# How Excel stores a call to an add-in, to an Office.js function of ours, or to a newer function of its own.
_PREFIX = re.compile(r"^(.*!)?(_xludf\.|_xll\.|_xldudf_XLF_|XLF\.|_xlfn\.(_xlws\.)?)?", re.IGNORECASE)


class Node(NamedTuple):
    kind: Literal["reference", "call", "array", "constant", "operator", "space"]
    """A reference may be a name or a table's column. Plain brackets are a call with no name."""
    text: str
    """For a call, its name as it is stored."""
    arguments: tuple["Expression", ...] = ()

    @property
    def function(self) -> str | None:
        return _plain_name(self.text) if self.kind == "call" else None


Expression = tuple[Node, ...]
"""Operands and the operators between them, as they are written."""


@lru_cache(maxsize=1024)
def _plain_name(stored: str) -> str:
    return _PREFIX.sub("", stored).upper()


def call(name: str, *arguments: Node | Expression) -> Node:
    return Node("call", name, tuple((each,) if isinstance(each, Node) else each for each in arguments))


def solid(expression: Expression) -> Expression:
    return tuple(node for node in expression if node.kind != "space")


@lru_cache(maxsize=4096)
def parse(text: str) -> Expression | None:
    """None for text that is not a formula. A1# becomes the call that Excel stores for it."""
    if not text or len(text) > MOST_CHARACTERS:
        return None
    try:
        tokens = formualizer.tokenize(f"={text}").tokens()
    except formualizer.TokenizerError:
        return None
    opened: list[tuple[str, list[list[Node]]]] = [("", [[]])]
    for token in tokens:
        piece, kind, subtype = token.value, str(token.token_type), str(token.subtype)
        name, arguments = opened[-1]
        nodes = arguments[-1]
        if subtype == "Open":
            opened.append((piece, [[]]))
            if len(opened) > _DEEPEST:
                return None
        elif subtype == "Close":
            if len(opened) == 1:
                return None
            opened.pop()
            if name == "{":
                node = Node("array", "{" + spell(tuple(nodes)) + "}")
            else:
                node = Node("call", name[:-1], () if arguments == [[]] else tuple(map(tuple, arguments)))
            opened[-1][1][-1].append(node)
        elif kind == "Sep" and name not in ("{", ""):
            arguments.append([])
        elif kind == "Operand":
            nodes.append(Node("reference" if subtype == "Range" else "constant", piece))
        elif piece == "#" and nodes:
            nodes[-1] = call(f"_xlfn.{SPILLED}", nodes[-1])
        else:
            nodes.append(Node("space" if kind == "Whitespace" else "operator", piece))
    return tuple(opened[0][1][0]) if len(opened) == 1 else None


def spell(expression: Expression) -> str:
    return "".join(
        f"{node.text}({','.join(map(spell, node.arguments))})" if node.kind == "call" else node.text
        for node in expression
    )


def walk(expression: Expression) -> Iterator[Node]:
    for node in expression:
        yield node
        for argument in node.arguments:
            yield from walk(argument)


def replace(expression: Expression, change: Callable[[Node], Node]) -> Expression:
    """Each node is changed after its arguments."""
    return tuple(
        change(
            Node(node.kind, node.text, tuple(replace(each, change) for each in node.arguments))
            if node.arguments
            else node
        )
        for node in expression
    )


def parameters(expression: Expression) -> frozenset[str]:
    """The names that LET and LAMBDA declare in it, in upper case."""
    return frozenset(
        spell(solid(argument)).upper()
        for node in walk(expression)
        if node.function in ("LET", "LAMBDA")
        for argument in node.arguments[: -1 : 2 if node.function == "LET" else 1]
    )
