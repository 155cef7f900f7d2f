"""The rules of the layout that import-linter cannot hold."""

import ast
import re
from collections import Counter
from pathlib import Path

import pytest

import pyfsfc
from pyfsfc.features.views import VIEWS
from pyfsfc.outcomes import OUTCOMES

ROOT = Path(pyfsfc.__file__).parent
TREES = {path.relative_to(ROOT): ast.parse(path.read_text()) for path in ROOT.rglob("*.py")}
OF_NAMED_TUPLES = {"_replace", "_asdict", "_fields"}
DOCUMENTED_NUMBA = {"numba", "numba.extending", "numba.experimental", "numba.core.errors", "numba.core.event"}


def nodes(tree, kind):
    return [node for node in ast.walk(tree) if isinstance(node, kind)]


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def test_no_two_classes_share_a_name():
    counts = Counter(node.name for tree in TREES.values() for node in nodes(tree, ast.ClassDef))
    assert [name for name, count in counts.items() if count > 1 and not is_private(name)] == []


def test_only_the_documented_parts_of_numba_are_imported():
    modules = set()
    for tree in TREES.values():
        modules |= {alias.name for node in nodes(tree, ast.Import) for alias in node.names}
        for node in nodes(tree, ast.ImportFrom):
            is_core = node.module == "numba.core"
            modules |= {f"numba.core.{alias.name}" for alias in node.names} if is_core else {node.module}
    assert {name for name in modules if name.startswith(("numba", "llvmlite"))} == DOCUMENTED_NUMBA


def test_no_module_reaches_for_the_private_names_of_another():
    found = []
    for path, tree in TREES.items():
        attributes = nodes(tree, ast.Attribute)
        own = {node.name for node in nodes(tree, ast.FunctionDef)}
        own |= {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
        foreign = [
            node.attr for node in attributes if ast.unparse(node.value) not in ("self", "cls", "super()")
        ]
        imported = [alias.name for node in nodes(tree, ast.ImportFrom) for alias in node.names]
        found += [
            (path, name) for name in {*foreign} - own - OF_NAMED_TUPLES | {*imported} if is_private(name)
        ]
    assert found == []


def test_one_helper_raises_the_warnings():
    users = {
        path for path, tree in TREES.items() for node in nodes(tree, ast.keyword) if node.arg == "stacklevel"
    }
    assert users == {Path("base/errors.py")}


def questions(tree):
    """Give the outcomes and views that this code asks for, by their classes or their names."""
    kinds = {kind.__name__ for kind in (*OUTCOMES.values(), *VIEWS.values())}
    names = {*OUTCOMES, *VIEWS, *(view.kind for view in VIEWS.values())}
    found = []
    for call in nodes(tree, ast.Call):
        if ast.unparse(call.func) in ("isinstance", "issubclass"):
            found += [name for name in re.findall(r"\w+", ast.unparse(call.args[1])) if name in kinds]
    for test in nodes(tree, (ast.Compare, ast.Match)):
        if re.search("outcome|view|encoder", ast.unparse(getattr(test, "subject", test))):
            found += [node.value for node in nodes(test, ast.Constant) if node.value in names]
            sides = ast.iter_child_nodes(test)
            found += [side.id for side in sides if isinstance(side, ast.Name) and side.id in kinds]
    return found


@pytest.mark.parametrize(
    "code",
    [
        'model.outcome.name == "survival"',
        '"survival" == model.outcome.name',
        'encoder.view.kind in ("curve", "spectrum")',
        "type(model.outcome) is Survival",
        "isinstance(one, outcomes.Survival | int)",
        'match view.name:\n case "spectrum": pass',
    ],
)
def test_every_way_of_asking_is_seen(code):
    assert questions(ast.parse(code))


def test_only_their_homes_ask_for_an_outcome_or_a_view():
    away = [
        path
        for path in TREES
        if path.parts[0] not in ("outcomes", "features") and path.name != "migration.py"
    ]
    assert [(path, name) for path in away for name in questions(TREES[path])] == []
