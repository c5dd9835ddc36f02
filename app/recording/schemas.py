"""The messages' JSON Schemas, in a form that Lichtblick opens too.

It drops a topic unless each of its `properties` has one plain `type`, and is no array of arrays.
"""

from typing import Any

from msgspec import Struct, json

_DRAFT = "http://json-schema.org/draft-07/schema#"
_Schema = dict[str, Any]


def schema(kind: type[Struct]) -> bytes:
    (root,), parts = json.schema_components([kind], ref_template="{name}")
    definitions: _Schema = {}

    def plain(part: _Schema) -> _Schema:
        if "$ref" in part:
            return plain(parts[part["$ref"]])
        if (inner := _if_not_null(part)) is not None:
            # In this draft a validator heeds only the reference, and Lichtblick all but that.
            inner = plain(inner)
            definitions[name := f"nullable{len(definitions)}"] = {
                "anyOf": [inner, {"type": "null"}]
            }
            return {"$ref": f"#/definitions/{name}", **inner}
        if "enum" in part:
            return {"type": "string", **part}
        if "items" in part:
            return part | {"items": plain(part["items"])}
        if "properties" in part:
            fields = {key: plain(value) for key, value in part["properties"].items()}
            nested = [k for k, v in fields.items() if v.get("items", {}).get("type") == "array"]
            patterns = {f"^{key}$": fields.pop(key) for key in nested}
            return part | {"properties": fields, "patternProperties": patterns}
        return part

    return json.encode({"$schema": _DRAFT, **plain(root), "definitions": definitions})


def _if_not_null(part: _Schema) -> _Schema | None:
    """Give what a value is when it is not null; None if it never is null."""
    if isinstance(kinds := part.get("type"), list):
        return part | {"type": next(kind for kind in kinds if kind != "null")}
    return next((each for each in part.get("anyOf", ()) if each.get("type") != "null"), None)
