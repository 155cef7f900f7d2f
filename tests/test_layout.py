"""The rules of the layout that import-linter cannot hold."""

import ast
from collections import Counter
from pathlib import Path

import pyfsfc
from pyfsfc.features.views import VIEWS
from pyfsfc.outcomes import OUTCOMES

ROOT = Path(pyfsfc.__file__).parent
TREES = {path.relative_to(ROOT): ast.parse(path.read_text()) for path in ROOT.rglob("*.py")}
# Those of named tuples, and of Numba's cache and code generator.
NOT_OURS = {"_replace", "_asdict", "_fields", "_cache", "_data_layout", "_module_pass_manager"}


def nodes(tree, kind):
    return [node for node in ast.walk(tree) if isinstance(node, kind)]


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def test_no_two_files_share_a_name():
    counts = Counter(path.name for path in TREES if path.name != "__init__.py")
    assert [name for name, count in counts.items() if count > 1] == []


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
        found += [(path, name) for name in {*foreign} - own - NOT_OURS | {*imported} if is_private(name)]
    assert found == []


def test_one_helper_raises_the_warnings():
    users = {
        path for path, tree in TREES.items() for node in nodes(tree, ast.keyword) if node.arg == "stacklevel"
    }
    assert users == {Path("base/errors.py")}


def test_only_their_homes_ask_for_an_outcome_or_a_view():
    kinds = {kind.__name__ for kind in (*OUTCOMES.values(), *VIEWS.values())}
    names = {*OUTCOMES, *VIEWS, *(view.kind for view in VIEWS.values())}
    found = []
    for path, tree in TREES.items():
        if path.parts[0] in ("outcomes", "features") or path.name == "migration.py":
            continue
        for call in nodes(tree, ast.Call):
            if ast.unparse(call.func) in ("isinstance", "issubclass"):
                found += [(path, node.id) for node in nodes(call.args[1], ast.Name) if node.id in kinds]
        for comparison in nodes(tree, ast.Compare):
            if any(word in ast.unparse(comparison.left) for word in ("outcome", "view", "encoder")):
                found += [
                    (path, node.value) for node in nodes(comparison, ast.Constant) if node.value in names
                ]
    assert found == []
