"""The formulas as Python functions: options as keywords, and pandas objects in and out."""

import inspect
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from keyword import iskeyword
from typing import Any

from xlforecast.cells import is_pandas
from xlforecast.errors import ForecastWarning
from xlforecast.functions import Formula
from xlforecast.functions.core.catalogue import details, example_text
from xlforecast.options.option import Pair


def function_of(formula: Formula) -> Callable[..., Any]:
    """The function `xlforecast.<FORMULA>`, with its signature and its help."""
    function = formula.as_function(partial(_call, formula), "xlforecast")
    vars(function)["__signature__"] = signature_of(formula)
    lines = [f"{kind} {name}: {meaning}" for kind, name, meaning in details(formula)]
    function.__doc__ = "\n".join([formula.doc, "", *lines, "", f"In a sheet: {example_text(formula)}"])
    return function


def signature_of(formula: Formula) -> inspect.Signature:
    """The formula's arguments, then its options as keywords, in which `lambda` is spelt `lambda_`.

    `**others` stands for those that cannot be listed: numbered ones such as `ar1`, and a model's own.
    """
    positions = formula.signature.parameters
    names = [name for name in formula.options if name not in positions and "<" not in name]
    keyword = partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY, default=None)
    parameters = [*positions.values(), *(keyword(f"{name}_" if iskeyword(name) else name) for name in names)]
    if formula.delegate or any("<" in name for name in formula.options):
        parameters.append(inspect.Parameter("others", inspect.Parameter.VAR_KEYWORD))
    return inspect.Signature(parameters)


def _call(formula: Formula, arguments: Sequence[Any], /, **keywords: Any) -> Any:
    named: list[Pair] = [(name.lower().removesuffix("_"), value) for name, value in keywords.items()]
    data, pairs = formula.bind(arguments)
    if any(is_pandas(value) for value in (*data, *(value for _, value in (*pairs, *named)))):
        from xlforecast.hosts.python import frames  # it imports pandas, which lists never wait for

        result, sentences = frames.answer(formula, data, pairs + named)
    else:
        result, sentences, *_ = formula.evaluate(data, pairs + named)
    for sentence in sentences:
        warnings.warn(sentence, ForecastWarning, stacklevel=3)  # past this and the formula's function
    return result
