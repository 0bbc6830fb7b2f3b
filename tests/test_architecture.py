import ast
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
def test_the_public_names_are_those_released_and_documented(package):
    assert sorted(package.__all__) == sorted(RELEASED[package].split())
    page = (ROOT / "docs" / "python.md").read_text("utf-8")
    for name in package.__all__:
        assert getattr(package, name) is not None and f"`{name}`" in page


@pytest.fixture(scope="module")
def imports():
    """What each module imports from ours, inside its functions too."""
    paths = [path for top in ("greens", "mtinv") for path in (ROOT / top).rglob("*.py")]
    trees = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_bytes())
        for path in paths
    }
    return {
        name: {
            target
            for node in ast.walk(tree)
            if isinstance(node, ast.ImportFrom)
            for target in (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
            if target in trees
        }
        for name, tree in trees.items()
    }


def test_no_modules_import_in_a_circle(imports):
    assert set(TopologicalSorter(imports).static_order()) == set(imports)


def test_packages_import_only_those_above_them_in_the_docs(imports):
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    order = [name.replace("/", ".") for name in re.findall(r"^\| `(greens|mtinv/\w+)`", page, re.M)]

    def rank(module):
        return next((i for i, name in enumerate(order) if module.startswith(f"{name}.")), None)

    assert len(order) == len(list(ROOT.glob("mtinv/*/__init__.py"))) + 1
    for module, targets in imports.items():
        if (own := rank(module)) is not None:
            assert [target for target in targets if (rank(target) or 0) > own] == [], module
        if module.startswith("greens."):
            assert all(target.startswith("greens.") for target in targets), module
