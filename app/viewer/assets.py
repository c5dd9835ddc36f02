"""The files that the page is made of, all from installed packages."""

from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from runpy import run_path

from PyQt5.QtCore import QDir, QDirIterator, QFile, QIODevice

_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
# The browser itself then refuses any outside request, and any script inside a text.
_POLICY = "default-src 'self' data: blob:; style-src 'self' 'unsafe-inline'; frame-ancestors 'self'"
_OWN_SCRIPTS = "script-src 'self' 'unsafe-eval'"  # JointJS compiles templates.
_VISER_SCRIPTS = f"{_OWN_SCRIPTS} 'unsafe-inline' blob: data:"  # Its client is one HTML file.

Asset = tuple[dict[str, str], bytes]  # HTTP headers, and the body


def load_assets() -> dict[str, Asset]:
    """Return the page's files, by the path that each is served at."""
    own = {
        f"/{file.name}": file.read_bytes() for file in Path(__file__).with_name("page").iterdir()
    }
    assets = {
        path: _asset(body, Path(path).suffix, _OWN_SCRIPTS)
        for path, body in (own | _py_trees_js()).items()
        if Path(path).suffix in _TYPES
    }
    viser_client = files("viser").joinpath("client/build/index.html").read_bytes()
    return assets | {
        "/": assets["/index.html"],
        "/scene/": _asset(viser_client, ".html", _VISER_SCRIPTS),
    }


def _asset(body: bytes, suffix: str, scripts: str) -> Asset:
    headers = {
        "Content-Type": f"{_TYPES[suffix]}; charset=utf-8",
        "Content-Length": str(len(body)),
        "Content-Security-Policy": f"{_POLICY}; {scripts}",
        "X-Content-Type-Options": "nosniff",
        "Cache-Control": "no-store",
        "Connection": "close",
    }
    return headers, body


def _py_trees_js() -> dict[str, bytes]:
    """Read py-trees-js's scripts from its Qt resource, and name them without their versions."""
    # Importing the package itself would load Qt's windows, and the display libraries they need.
    package = find_spec("py_trees_js")
    assert package and package.origin
    resources = run_path(str(Path(package.origin).with_name("resources.py")))

    found = {}
    paths = QDirIterator(":/js", QDir.Filter.Files, QDirIterator.IteratorFlag.Subdirectories)
    while paths.hasNext():
        path = Path(paths.next())
        file = QFile(str(path))
        file.open(QIODevice.OpenModeFlag.ReadOnly)
        found[f"/lib/{path.name.partition('-')[0]}{path.suffix}"] = file.readAll().data()
    resources["qCleanupResources"]()
    return found
