"""Finding what `package://` and relative paths refer to, without ROS."""

import os
import sys
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

from ..errors import BadInput

SCHEME = "package://"
MAX_DEPTH = 4  # Of packages below a search path: enough for workspace/src/repository/group/package.


class Locator:
    """Resolves the references of a file that lies in `folder`."""

    def __init__(self, folder: Path, package_paths: Sequence[Path] = ()) -> None:
        self._folder = folder.absolute()
        self._package_paths = [*package_paths, *_ros_paths()]
        self._packages: dict[str, Path] = {}

    def file(self, reference: str) -> Path:
        """The existing file that a path, `file://` or `package://` address names."""
        if reference.startswith(SCHEME):
            package, _, inside = reference.removeprefix(SCHEME).lstrip("/").partition("/")
            candidates = [self.package(package) / inside.lstrip("/")]
        else:
            # Exporters write meshes/arm.stl from urdf/robot.urdf, and mean the package's root.
            path = Path(os.path.expanduser(reference.removeprefix("file://")))  # noqa: PTH111
            candidates = list(dict.fromkeys([self._folder / path, self._folder.parent / path]))
        for candidate in candidates:
            if _is_file(candidate):
                return candidate
        raise BadInput(f"cannot find '{reference}'. Looked for: {', '.join(map(str, candidates))}")

    def mesh(self, reference: str) -> Path:
        """The file that a URDF's <mesh> names, as ROS would find it or else as PyBullet would."""
        reference = reference.replace("\\", "/")
        try:
            return self.file(reference.replace("model://", SCHEME, 1))
        except BadInput:
            path = reference.rpartition("://")[2]
            for above in (self._folder, *self._folder.parents):
                for candidate in (above / path, above / unquote(path)):
                    if _is_file(candidate):
                        return candidate
            raise

    def package(self, name: str) -> Path:
        """The folder of a ROS package, or failing that of an installed Python package."""
        if name not in self._packages:
            folder = next(self._folders_of(name), None)
            if folder is None:
                below = "".join(f"in and below {path}, " for path in self._package_paths)
                raise BadInput(
                    f"cannot find the package '{name}'. Looked {below}in and beside {self._folder} "
                    "and the folders above it, and among the installed Python packages. "
                    "Add the folder that holds it to `package_paths`"
                )
            self._packages[name] = folder
        return self._packages[name]

    def _folders_of(self, name: str) -> Iterator[Path]:
        for root in self._package_paths:
            yield from (folder for folder in _below(root) if _package_name(folder) == name)
        for above in (self._folder, *self._folder.parents):
            near = (above, above / name)
            yield from (folder for folder in near if _package_name(folder) == name)
        try:
            module = find_spec(name)
        except (ImportError, ValueError):
            module = None
        if module and module.origin and module.submodule_search_locations:
            yield Path(module.origin).parent
        # Where wheels of robot descriptions, such as example-robot-data, put their ROS packages.
        shared = (Path(entry, "cmeel.prefix", "share", name) for entry in sys.path)
        yield from filter(os.path.isdir, shared)


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 - Path.is_file raises on a name that is too long.


def _ros_paths() -> Iterator[Path]:
    for variable, inside in (("AMENT_PREFIX_PATH", "share"), ("ROS_PACKAGE_PATH", "")):
        entries = os.environ.get(variable, "").split(os.pathsep)
        yield from (Path(entry, inside) for entry in entries if entry)


def _below(root: Path) -> Iterator[Path]:
    """Walk `root` and its folders breadth first, without entering a package."""
    level = [root]
    for _ in range(MAX_DEPTH + 1):
        yield from level
        plain = (folder for folder in level if not (folder / "package.xml").is_file())
        level = [inner for folder in plain for inner in sorted(folder.glob("[!.]*/"))]


def _package_name(folder: Path) -> str | None:
    """Return what its package.xml calls `folder`, or else its own name."""
    try:
        return ElementTree.parse(folder / "package.xml").findtext("name", "").strip()
    except (OSError, ValueError, LookupError, ElementTree.ParseError):
        return folder.name if os.path.isdir(folder) else None  # noqa: PTH112
