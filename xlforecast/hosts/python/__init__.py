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
    """What `xlforecast.<FORMULA>` is."""
    function = formula.as_function(partial(_call, formula), "xlforecast")
    parameter = partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY, default=None)
    numbered = inspect.Parameter("numbered", inspect.Parameter.VAR_KEYWORD)
    parameters = [*formula.signature.parameters.values(), *map(parameter, keywords_of(formula))]
    vars(function)["__signature__"] = inspect.Signature([*parameters, numbered])
    lines = [f"{kind} {name}: {meaning}" for kind, name, meaning in details(formula)]
    function.__doc__ = "\n".join([formula.doc, "", *lines, "", f"In a sheet: {example_text(formula)}"])
    return function


def keywords_of(formula: Formula) -> list[str]:
    """The options that have no position and no number in their name. `lambda` is spelt `lambda_`."""
    names = (name for name in formula.options if name not in formula.signature.parameters and "<" not in name)
    return [f"{name}_" if iskeyword(name) else name for name in names]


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
