import ast
import importlib
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import greens
import mtinv

ROOT = Path(__file__).parents[1]
# Promised to every later release: add to these lists, and never take from them.
RELEASED = {
    greens: """NAMES Greens GreensError Grid Library VelocityModel build_library cached_library
        compute export_sac read_model""",
    mtinv: """Comparison Event InputError Magnitude MomentTensor PolaritySolution Result Settings
        Solution __version__ compare_models first_motions invert kagan_angle load_model
        load_settings measure_magnitudes read_event read_result read_solution rerun""",
}


@pytest.mark.parametrize("package", RELEASED)
def test_the_public_names_are_kept_and_documented(package):
    assert set(RELEASED[package].split()) <= set(package.__all__) <= set(dir(package))
    page = (ROOT / "docs" / "python.md").read_text("utf-8")
    for name in package.__all__:
        assert getattr(package, name) is not None and f"`{name}`" in page


def dotted(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def imported(path):
    """(module, name) for all that a file imports from ours, inside its functions too."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom):
            module = f"{dotted(path.parent)}.{node.module}" if node.level else node.module
            pairs = [(module, alias.name) for alias in node.names]
        else:
            pairs = [(a.name, None) for a in node.names] if isinstance(node, ast.Import) else []
        yield from (pair for pair in pairs if pair[0].partition(".")[0] in ("greens", "mtinv"))


PATHS = {dotted(path): path for top in ("greens", "mtinv") for path in (ROOT / top).rglob("*.py")}
# A package whose names load on first use lists them in a stub.
OFFERED = {
    package: {name: module for module, name in imported(max(path.parent.glob("__init__.py*")))}
    for package, path in PATHS.items()
    if path.stem == "__init__" and package != "mtinv.cli"
}
LAYERS = [
    name.replace("/", ".")
    for name in re.findall(
        r"^\| `(greens|mtinv/\w+)(?:\.py)?`",
        (ROOT / "docs" / "architecture.md").read_text("utf-8"),
        re.MULTILINE,
    )
]


def home(module, name):
    """The module that defines an imported name."""
    while name in OFFERED.get(module, {}):
        module = OFFERED[module][name]
    return f"{module}.{name}" if f"{module}.{name}" in PATHS else module


def rank(module):
    if module in ("mtinv", "mtinv.__main__"):  # the public names, and the command's entry
        return LAYERS.index("mtinv.api" if module == "mtinv" else "mtinv.cli")
    (layer,) = (i for i, name in enumerate(LAYERS) if f"{module}.".startswith(f"{name}."))
    return layer


def test_no_modules_import_in_a_circle():
    graph = {module: {home(*pair) for pair in imported(path)} for module, path in PATHS.items()}
    assert set(TopologicalSorter(graph).static_order()) == set(PATHS)


def test_every_module_imports_only_from_the_layers_above_it_in_the_docs():
    for module, path in PATHS.items():
        targets = {target for target, _ in imported(path)} | {*OFFERED.get(module, {}).values()}
        assert [target for target in targets if rank(target) > rank(module)] == [], module


def test_packages_import_only_what_the_others_offer():
    for module, path in PATHS.items():
        for target, name in imported(path):
            package = target if PATHS[target].stem == "__init__" else target.rpartition(".")[0]
            if f"{module}.".startswith(f"{package}.") or module == "mtinv.__main__":
                continue
            assert "._" not in target, (module, target)
            assert name is None or target not in OFFERED or name in OFFERED[target], (module, name)


@pytest.mark.parametrize("package", OFFERED)
def test_all_that_a_package_offers_is_there(package):
    module = importlib.import_module(package)
    assert sorted(module.__all__) == sorted(OFFERED[package])
    assert all(hasattr(module, name) for name in module.__all__)
