"""A task with the files that it still needs, for a worker that shares no disk with us."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ....model import BadInput, Task
from ....model.io.mesh_file import read_mesh
from ....model.task.arms import Arms

_KINDS = ("collision", "visual")


@dataclass(frozen=True)
class TaskBundle:
    """A task's dump, and the content of each file that it names, by relative path."""

    task: dict[str, Any]
    files: dict[str, bytes]

    def unpack(self, folder: Path) -> None:
        for name, content in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)


def packed(task: Task, visuals: bool = True) -> TaskBundle:
    """Bundle a task with its robot and calibration; obstacles and targets are in it already."""
    dump, files = task.model_dump(mode="json"), {}
    if task.robot.type == "urdf":
        files |= _robot_files(task.robot, visuals)
        dump["robot"] |= {"urdf": "robot.urdf", "srdf": "robot.srdf", "package_paths": []}
        dump["robot"].pop("xacro_args", None)  # Those files are expanded.
    for key, camera in task.sensing.cameras_by_key.items() if task.sensing else ():
        file = camera.calibration and camera.resolve(camera.calibration)
        if file and file.is_file():  # Or the trial says that it is missing.
            files[f"{key}.json"] = file.read_bytes()
            dump["sensing"][key]["calibration"] = f"{key}.json"
    return TaskBundle(dump, files)


def _robot_files(arms: Arms, with_visuals: bool) -> dict[str, bytes]:
    robot, folders, files = ElementTree.fromstring(arms.description.xml), {}, {}
    for link in [] if with_visuals else robot.findall("link"):
        link[:] = [part for part in link if part.tag != "visual"]
    collisions, visuals = (robot.findall(f"link/{kind}/geometry/mesh") for kind in _KINDS)
    for mesh in collisions + visuals:
        file = Path(mesh.attrib["filename"])
        folder = folders.setdefault(file.parent, f"meshes/{len(folders)}")
        name, content = _self_contained(file)
        mesh.set("filename", f"{folder}/{name}")
        files[f"{folder}/{name}"] = content
    exempt = ElementTree.Element("robot")
    for pair in map(sorted, arms.exempt_pairs):
        ElementTree.SubElement(exempt, "disable_collisions", link1=pair[0], link2=pair[-1])
    return files | {
        "robot.urdf": ElementTree.tostring(robot),
        "robot.srdf": ElementTree.tostring(exempt),
    }


def _self_contained(mesh: Path) -> tuple[str, bytes]:
    """A name and a content. glTF may keep its vertices in other files, so it travels as OBJ."""
    if mesh.suffix.lower() in (".gltf", ".glb"):
        with suppress(BadInput):  # Only of a visual, and the worker draws the link without it.
            vertices, triangles = read_mesh(mesh)
            lines = [f"v {x!r} {y!r} {z!r}\n" for x, y, z in vertices.tolist()]
            lines += (f"f {a} {b} {c}\n" for a, b, c in (triangles + 1).tolist())
            return f"{mesh.name}.obj", "".join(lines).encode()
    return mesh.name, mesh.read_bytes()
