"""Rules that keep the source readable, and that no linter knows."""

import ast
import re
import sys
import tomllib
from collections import Counter
from importlib.metadata import packages_distributions
from pathlib import Path

from aiohttp import web

from tsctsf.sbi import http1

ROOT = Path(__file__).parents[1]
SOURCE = {path: ast.parse(path.read_text()) for path in (ROOT / "tsctsf").rglob("*.py")}


def nodes(kind, trees=None):
    return [n for tree in trees or SOURCE.values() for n in ast.walk(tree) if isinstance(n, kind)]


def test_no_class_name_is_defined_twice_outside_the_models():
    trees = [tree for path, tree in SOURCE.items() if path.parent.name != "models"]
    counts = Counter(each.name for each in nodes(ast.ClassDef, trees))
    assert [name for name, count in counts.items() if count > 1] == []


def test_each_package_names_a_file_of_its_own_to_read_first():
    for path, tree in SOURCE.items():
        if path.name == "__init__.py" and len([*path.parent.glob("*.py")]) > 1:
            named = re.findall(r"`([\w/]+\.py)`", ast.get_docstring(tree) or "")
            assert any((path.parent / name).is_file() for name in named), path


def test_all_that_the_source_imports_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    required = [*project["dependencies"], *project["optional-dependencies"]["pytest"]]
    declared = {re.match(r"[\w-]+", each)[0] for each in required}
    modules = [alias.name for each in nodes(ast.Import) for alias in each.names]
    modules += [each.module for each in nodes(ast.ImportFrom)]
    foreign = {name.partition(".")[0] for name in modules} - {"tsctsf", *sys.stdlib_module_names}
    packages = packages_distributions()
    assert {packages[name][0].lower().replace("_", "-") for name in foreign} <= declared


def test_the_private_attributes_of_aiohttp_that_are_used_are_listed_and_exist():
    used = {each.attr for each in nodes(ast.Attribute, [SOURCE[Path(http1.__file__)]])}
    inherited = {name for name in used if re.match("_[a-z]", name)} - set(
        vars(http1.Http1Connection)
    )
    assert inherited == set(http1.PRIVATE_ATTRIBUTES)
    assert [name for name in inherited if not hasattr(web.RequestHandler, name)] == []
