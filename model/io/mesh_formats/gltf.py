"""glTF 2.0, as JSON or in its binary container, GLB."""

import base64
import json
import re
import struct
from collections.abc import Callable
from functools import cache
from typing import Any
from urllib.parse import unquote

import numpy as np
import scipy

from ...arrays import Array
from ...geometry.surface import Surface
from .contents import MAX_TRIANGLES, Contents, Node, Unreadable, affine, flattened
from .faces import checked_indices, of_fan, of_polygons, of_strip

Json = dict[str, Any]

_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC3": 3}
_TRIANGLES, _STRIP, _FAN = 4, 5, 6  # Lower modes are points and lines.
_HARMLESS = re.compile(r"KHR_mesh_quantization|\w+_(materials?|textures?|lights|techniques)_\w+")


def parse(data: bytes, read_beside: Callable[[str], bytes]) -> Contents:
    """The default scene. `read_beside` gives the content of a file that this one names."""
    text, binary = _chunks(data) if data.startswith(b"glTF") else (data, b"")
    try:
        root = json.loads(text)
    except ValueError as problem:
        raise Unreadable(f"it is cut short, or is no glTF ({problem})") from None
    if not str(root["asset"]["version"]).startswith("2."):
        raise Unreadable("it is not of glTF version 2")
    for extension in root.get("extensionsRequired", ()):
        if not _HARMLESS.fullmatch(extension):
            raise Unreadable(f"it needs {extension}", "export it uncompressed, without that")
    document = _Document(root, binary, read_beside)
    surface = flattened(None, document.node)
    return Contents(surface, document.has_lines, up="y")


def _chunks(data: bytes) -> tuple[bytes, bytes]:
    """A GLB file's JSON, and its binary buffer if it has one."""
    if len(data) < 20 or (length := int.from_bytes(data[8:12], "little")) > len(data):
        raise Unreadable("it is cut short")
    if data[4] != 2:
        raise Unreadable("it is not of glTF version 2")
    chunks, offset = {}, 12
    while offset + 8 <= length:
        size, kind = struct.unpack_from("<I4s", data, offset)
        chunks.setdefault(kind, data[offset + 8 : offset + 8 + size])
        offset += 8 + size
    return chunks.get(b"JSON", b"").rstrip(b"\0"), chunks.get(b"BIN\0", b"")


class _Document:
    """Follows the indices between a file's objects."""

    def __init__(self, root: Json, binary: bytes, read_beside: Callable[[str], bytes]) -> None:
        self.has_lines = False
        self._root, self._binary, self._read_beside = root, binary, read_beside
        self._buffer, self._surfaces = cache(self._read_buffer), cache(self._read_surfaces)

    def node(self, index: int | None) -> Node:
        """The node of that index or, for None, the scene."""
        if index is None:
            if not self._root.get("scenes"):
                raise Unreadable("it has no scene to say where its meshes stand")
            scene = self._item("scenes", self._root.get("scene", 0))
            return Node(np.eye(4), [], scene.get("nodes", []))
        node = self._item("nodes", index)
        if "skin" in node:
            raise Unreadable("it has a skinned mesh", "export it as a rigid one")
        if "EXT_mesh_gpu_instancing" in node.get("extensions", {}):
            raise Unreadable("it uses EXT_mesh_gpu_instancing", "export it without that")
        weights = tuple(node.get("weights", ()))
        surfaces = self._surfaces(node["mesh"], weights) if "mesh" in node else []
        return Node(_transform(node), surfaces, node.get("children", []))

    def _read_surfaces(self, index: int, weights: tuple[float, ...]) -> list[Surface]:
        mesh, surfaces = self._item("meshes", index), []
        for primitive in mesh["primitives"]:
            if (mode := primitive.get("mode", _TRIANGLES)) in range(_TRIANGLES):
                self.has_lines = True
                continue
            vertices = self._values(primitive["attributes"]["POSITION"], "VEC3")
            targets = primitive.get("targets", ())
            for weight, target in zip(weights or mesh.get("weights", ()), targets, strict=False):
                if weight and "POSITION" in target:
                    vertices = vertices + weight * self._values(target["POSITION"], "VEC3")
            corners = np.arange(len(vertices))
            if "indices" in primitive:
                corners = checked_indices(self._values(primitive["indices"], "SCALAR"), vertices)
            if mode == _TRIANGLES:
                triangles = of_polygons(vertices, corners.ravel(), np.full(corners.size // 3, 3))
            else:
                triangles = {_STRIP: of_strip, _FAN: of_fan}[mode](corners.ravel())
            surfaces.append(Surface(vertices, triangles).part(np.s_[:]))
        return surfaces

    def _values(self, index: int, shape: str) -> Array:
        """An accessor's rows (N, 1) or (N, 3)."""
        accessor = self._item("accessors", index)
        if accessor["type"] != shape or not accessor.keys() & {"bufferView", "sparse"}:
            raise Unreadable(f"accessor {index} holds no plain {shape}", "export it uncompressed")
        rows, width = accessor["count"], _WIDTHS[shape]
        kind = np.dtype(_COMPONENTS[accessor["componentType"]])
        if not 0 <= rows <= 3 * MAX_TRIANGLES:
            raise Unreadable(f"it is over the limit of {MAX_TRIANGLES:,} triangles", "simplify it")
        values = np.zeros((rows, width))
        if "bufferView" in accessor:
            values[:] = self._array(accessor, kind, rows, width)
        if sparse := accessor.get("sparse"):
            index_kind = np.dtype(_COMPONENTS[sparse["indices"]["componentType"]])
            places = self._array(sparse["indices"], index_kind, sparse["count"], 1)
            changed = self._array(sparse["values"], kind, sparse["count"], width)
            values[checked_indices(places.ravel(), values)] = changed
        if accessor.get("normalized") and kind.kind != "f":
            return np.maximum(values / np.iinfo(kind).max, -1)
        return values

    def _array(self, place: Json, kind: np.dtype, rows: int, width: int) -> Array:
        view = self._item("bufferViews", place["bufferView"])
        start, offset = view.get("byteOffset", 0), place.get("byteOffset", 0)
        data = memoryview(self._buffer(view["buffer"]))[start : start + view["byteLength"]]
        size = width * kind.itemsize
        stride = view.get("byteStride") or size
        if min(start, offset, stride - size) < 0 or offset + (rows - 1) * stride + size > len(data):
            raise Unreadable("it is cut short: an accessor reaches outside its buffer")
        return np.ndarray((rows, width), kind, data, offset, (stride, kind.itemsize))

    def _read_buffer(self, index: int) -> bytes:
        uri = self._item("buffers", index).get("uri")
        if uri is None:
            return self._binary if index == 0 else b""
        if uri.startswith("data:"):
            return base64.b64decode(uri.partition(",")[2])
        return self._read_beside(unquote(uri))

    def _item(self, kind: str, index: int) -> Json:
        if index not in range(len(self._root.get(kind, ()))):
            raise Unreadable(f"it refers to {kind}[{index}], which it does not have")
        return self._root[kind][index]


def _transform(node: Json) -> Array:
    """Return the transform (4, 4) from the node's frame to its parent's."""
    if "matrix" in node:
        return affine(np.array(node["matrix"], dtype=float).reshape(4, 4).T)
    rotation = scipy.spatial.transform.Rotation.from_quat(node.get("rotation", (0, 0, 0, 1)))
    matrix = np.eye(4)
    matrix[:3, :3] = rotation.as_matrix() * np.reshape(node.get("scale", (1, 1, 1)), 3)
    matrix[:3, 3] = np.reshape(node.get("translation", (0, 0, 0)), 3)
    return matrix
