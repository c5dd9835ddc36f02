"""COLLADA (DAE) 1.4 and 1.5. Only the geometry is read, so faulty materials do no harm."""

import codecs
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import scipy

from ...arrays import Array, Indices
from ...geometry.surface import Surface
from .contents import EMPTY, Contents, Node, Unreadable, affine, flattened, numbers
from .faces import checked_indices, of_fan, of_outline, of_polygons, of_strip

_FACES = re.compile(rb"<(?:triangles|polylist|polygons)\b[^<>]*\bcount=[\"'](\d{1,18})")
_PRIMITIVES = ("triangles", "polylist", "polygons", "tristrips", "trifans")
_TRANSFORM_SIZES = {"matrix": 16, "translate": 3, "rotate": 4, "scale": 3}


def count(data: bytes) -> int:
    """The faces that the file declares, found without parsing."""
    return sum(map(int, _FACES.findall(data)))


def parse(data: bytes) -> Contents:
    """The scene in metres, by the file's `<unit>`."""
    root = _xml(data)
    document = _Document(root)
    surface = flattened(document.scene(), document.node)
    up = root.findtext("asset/up_axis", "").strip().lower()[:1]
    return Contents(
        Surface(surface.vertices * _unit(root), surface.triangles),
        has_lines=any(root.find(f".//mesh/{tag}") is not None for tag in ("lines", "linestrips")),
        up=up if up in ("x", "y") else "z",
    )


class _Document:
    """Follows the references between a file's elements."""

    def __init__(self, root: Element) -> None:
        self._root = root
        self._by_id: dict[tuple[str, str | None], list[Element]] = defaultdict(list)
        for tag in ("visual_scene", "node", "geometry"):
            for element in root.iter(tag):
                self._by_id[tag, element.get("id")].append(element)
        self._surface = cache(_surface)

    def scene(self) -> Element:
        if (chosen := self._root.find("scene/instance_visual_scene")) is not None:
            return self._target(chosen)
        scenes = list(self._root.iter("visual_scene"))
        if len(scenes) != 1:
            raise Unreadable("it has no <scene> to say where its geometry stands")
        return scenes[0]

    def node(self, element: Element) -> Node:
        if element.find("instance_controller") is not None:
            raise Unreadable("it has a skinned or morphed mesh", "export it as a rigid one")
        geometries = map(self._target, element.findall("instance_geometry"))
        surfaces = list(map(self._surface, geometries))
        children = [*element.findall("node"), *map(self._target, element.findall("instance_node"))]
        transform = np.eye(4)
        if surfaces or children:  # A camera's or a light's does not matter.
            for step in element:
                transform = transform @ _transform(step)
        return Node(transform, surfaces, children)

    def _target(self, instance: Element) -> Element:
        tag, url = instance.tag.removeprefix("instance_"), instance.get("url", "")
        name = url.removeprefix("#")
        found = self._by_id[tag, name] or self._by_id[tag, unquote(name)]
        if not found:
            raise Unreadable(f"the <{tag}> {url!r} is not in the file", "export it as one file")
        if len(found) > 1 and len({ElementTree.tostring(each).strip() for each in found}) > 1:
            raise Unreadable(f"more than one <{tag}> has the id {name!r}")
        return found[0]


def _xml(data: bytes) -> Element:
    """The root, with no namespace in any tag."""
    try:
        root = ElementTree.fromstring(data)
    except (ElementTree.ParseError, ValueError, LookupError):
        # Names are often not in the declared encoding. They need only stay distinct.
        text = data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
        try:
            root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text).rstrip("\0"))
        except ElementTree.ParseError as problem:
            raise Unreadable(f"it is cut short, or is not XML ({problem})") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "COLLADA":
        raise Unreadable("it is XML, but not COLLADA")
    return root


def _unit(root: Element) -> float:
    """The length of the file's unit [m]."""

    def metres(unit: Element | None) -> float:
        size = numbers(b"1" if unit is None else unit.get("meter", "1").encode())
        if len(size) != 1 or not size[0] > 0:
            raise Unreadable("its <unit> is not a positive length")
        return float(size[0])

    whole = metres(root.find("asset/unit"))
    for library in ("library_geometries", "library_nodes", "library_visual_scenes"):
        if any(metres(unit) != whole for unit in root.findall(f"{library}//asset/unit")):
            raise Unreadable("its parts have different units", "export it in one unit")
    return whole


def _transform(step: Element) -> Array:
    """The matrix (4, 4) of one child of a <node>: the identity if that is no transform."""
    matrix = np.eye(4)
    if step.tag in ("lookat", "skew"):
        raise Unreadable(f"it places geometry with <{step.tag}>", "export it with matrices")
    if step.tag not in _TRANSFORM_SIZES:
        return matrix
    if len(values := _numbers(step)) != _TRANSFORM_SIZES[step.tag]:
        raise Unreadable(f"a <{step.tag}> has {len(values)} numbers")
    match step.tag:
        case "matrix":
            matrix = affine(values.reshape(4, 4))
        case "translate":
            matrix[:3, 3] = values
        case "scale":
            matrix[:3, :3] = np.diag(values)
        case "rotate" if values[:3].any():
            turn = values[:3] / np.linalg.norm(values[:3]) * np.radians(values[3])
            matrix[:3, :3] = scipy.spatial.transform.Rotation.from_rotvec(turn).as_matrix()
    return matrix


def _surface(geometry: Element) -> Surface:
    if (mesh := geometry.find("mesh")) is None:
        raise Unreadable(
            f"the geometry {geometry.get('id')!r} is no <mesh>", "export it as polygons"
        )
    primitives = [each for each in mesh if each.tag in _PRIMITIVES]
    if not any(each.get("count") != "0" or each.findtext("p", "").strip() for each in primitives):
        return EMPTY
    vertices = _positions(mesh)
    triangles = [found for each in primitives for found in _triangles(each, vertices)]
    return Surface(vertices, np.vstack([EMPTY.triangles, *triangles])).part(np.s_[:])


def _positions(mesh: Element) -> Array:
    """The mesh's vertices (V, 3), in the file's unit."""
    inputs = mesh.findall("vertices/input[@semantic='POSITION']")
    wanted = [each.get("source", "").removeprefix("#") for each in inputs]
    sources = [each for each in mesh.findall("source") if each.get("id") in wanted]
    if len(sources) != 1 or (accessor := sources[0].find("technique_common/accessor")) is None:
        raise Unreadable("a <mesh> does not have one source of positions")
    values = _numbers(sources[0].find("float_array"))[int(accessor.get("offset", 0)) :]
    params = accessor.findall("param")
    stride = int(accessor.get("stride", len(params)))
    # By the standard, a parameter without a name is passed over, and the names mean nothing.
    columns = [place for place, param in enumerate(params) if param.get("name")]
    columns = columns[:3] if len(columns) >= 3 else [0, 1, 2]
    if stride <= max(columns):
        raise Unreadable("a <mesh> has positions with fewer than three coordinates")
    if len(values) % stride and len(values) < int(accessor.get("count", 0)) * stride - 1:
        raise Unreadable("a <float_array> is cut short")
    return np.column_stack([values[column::stride][: len(values) // stride] for column in columns])


def _triangles(primitive: Element, vertices: Array) -> Iterator[Indices]:
    """The triangles (F, 3) of one of a mesh's primitives, in several arrays."""
    offsets = [int(each.get("offset", 0)) for each in primitive.findall("input")]
    if (position := primitive.find("input[@semantic='VERTEX']")) is None or min(offsets) < 0:
        raise Unreadable(f"a <{primitive.tag}> has no VERTEX input")
    stride = max(offsets) + 1

    def corners(element: Element | None) -> Indices:
        if len(values := _numbers(element)) % stride:
            raise Unreadable(f"a <{primitive.tag}> is cut short")
        return checked_indices(values[int(position.get("offset", 0)) :: stride], vertices)

    lists = list(map(corners, primitive.findall("p")))
    every, sizes = np.concatenate([EMPTY.triangles.ravel(), *lists]), list(map(len, lists))
    match primitive.tag:
        case "triangles":
            sizes = np.full(len(every) // 3, 3)
        case "polylist":
            sizes = _numbers(primitive.find("vcount"))
    with_holes = primitive.findall("ph")
    if len(sizes) + len(with_holes) < int(primitive.get("count", 0)):
        raise Unreadable(f"a <{primitive.tag}> is cut short")
    if primitive.tag in ("tristrips", "trifans"):
        yield from map(of_strip if primitive.tag == "tristrips" else of_fan, lists)
        return
    yield of_polygons(vertices, every, sizes)
    for polygon in with_holes:
        holes = list(map(corners, polygon.findall("h")))
        yield of_outline(vertices, corners(polygon.find("p")), holes)


def _numbers(element: Element | None) -> Array:
    return numbers(b"" if element is None else (element.text or "").encode())
