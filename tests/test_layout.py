"""The package stays easy to find one's way in."""

from collections import Counter

import grimp
from support import ROOT

from xlforecast.engine.model import Model
from xlforecast.functions.core.families import FAMILIES


def test_no_folder_holds_over_20_modules():
    modules = [path for path in (ROOT / "xlforecast").rglob("*.py") if path.name != "__init__.py"]
    counts = Counter(path.parent for path in modules)
    assert counts and [folder for folder, count in counts.items() if count > 20] == []


def test_no_two_modules_import_each_other():
    graph = grimp.build_graph("xlforecast", cache_dir=None)
    imports = {(a, b) for a in graph.modules for b in graph.find_modules_directly_imported_by(a)}
    assert imports and {(a, b) for a, b in imports if a < b and (b, a) in imports} == set()


def test_every_model_says_what_it_is():
    """A dataclass with no docstring gets its own signature as one."""
    models = [Model]
    for model in models:
        models += [each for each in model.__subclasses__() if each.__module__.startswith("xlforecast.")]
    assert {family.specification for family in FAMILIES.values()} <= set(models)
    assert [each for each in models if not each.__doc__ or each.__doc__.startswith(f"{each.__name__}(")] == []
