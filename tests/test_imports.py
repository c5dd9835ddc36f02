"""The import rules of docs/architecture.md."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

REGISTRATION = [
    f"planning._native.{name}" for name in ("Registration", "RegistrationSettings", "voxel_cloud")
]
MAY_IMPORT = {
    "model": [],
    "planning": ["model"],
    "perception": ["model", "planning.control.qp", *REGISTRATION],
    "drivers": ["model"],
    "behaviours": ["model", "planning", "perception"],  # Drivers only through model's protocols.
    "trees": ["model", "behaviours"],
    "app": ["model", "planning", "perception", "drivers", "behaviours", "trees"],
}
CONFINED_TO = {
    "py_trees": {"behaviours", "trees", "app"},
    "pybullet": {"drivers"},
    "mujoco": {"drivers"},
    "rclpy": {"drivers"},
    "pyk4a": {"drivers"},
}
ENGINES = ["drivers.bullet", "drivers.mujoco"]
ENGINE_FACTORY = Path("app/runtime/engine.py")


def imported_names(source, package):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def forbidden_imports(source, package):
    folder = package.split(".")[1]

    def allowed(name):
        top, _, rest = name.partition(".")
        if top == "tautband":
            return any(f"{rest}.".startswith(f"{ours}.") for ours in [folder, *MAY_IMPORT[folder]])
        return folder in CONFINED_TO.get(top, {folder})

    return [name for name in imported_names(source, package) if not allowed(name)]


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_what_it_may(folder):
    files = [file.relative_to(ROOT) for file in (ROOT / folder).rglob("*.py")]
    assert files
    breaches = [
        f"{file} imports {name}"
        for file in files
        for name in forbidden_imports(
            (ROOT / file).read_bytes(), ".".join(["tautband", *file.parent.parts])
        )
    ]
    assert breaches == []


def test_only_the_factory_imports_a_physics_engine():
    files = [file.relative_to(ROOT) for file in (ROOT / "app").rglob("*.py")]
    importers = {
        file
        for file in files
        for name in imported_names(
            (ROOT / file).read_bytes(), ".".join(["tautband", *file.parent.parts])
        )
        if name.startswith(tuple(f"tautband.{engine}" for engine in ENGINES))
    }
    assert importers == {ENGINE_FACTORY}


@pytest.mark.parametrize(
    ("package", "source"),
    [
        ("tautband.model", "from .. import planning"),
        ("tautband.planning", "def f():\n    import pybullet"),
        ("tautband.perception", "from ..planning.band import Band"),
        ("tautband.drivers.bullet", "from ...app.trace import Trace"),
        ("tautband.behaviours", "import tautband.drivers.bullet"),
    ],
)
def test_a_breach_is_noticed(package, source):
    assert len(forbidden_imports(source, package)) == 1
