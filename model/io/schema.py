"""The task file's JSON Schema, which gives editors completion and help."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from ..task.goals import GoalSettings
from ..task.task import FORMAT, Task


class _ForEditors(GenerateJsonSchema):
    """Draft 7, the newest that TOML editors all read; and no null, which TOML lacks."""

    schema_dialect = "http://json-schema.org/draft-07/schema#"

    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> JsonSchemaValue:
        described = super().default_schema(schema)
        return {key: value for key, value in described.items() if value is not None}

    def tuple_schema(self, schema: Any) -> JsonSchemaValue:
        described = super().tuple_schema(schema)
        if "prefixItems" in described:
            described["items"] = described.pop("prefixItems")
        return described

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def task_schema() -> str:
    """Return the task file's schema as JSON text."""
    schema = Task.model_json_schema(
        schema_generator=_ForEditors, ref_template="#/definitions/{model}"
    )
    tables = schema.pop("$defs")
    for key, field in Task.model_fields.items():
        if field.validate_default:  # These tables' defaults are derived from the scene.
            table = tables[schema["properties"][key]["$ref"].split("/")[-1]]
            for setting in table["properties"].values():
                setting.pop("default", None)
    goal = tables[GoalSettings.__name__]  # A description gives the other keys their defaults.
    ways = [goal.pop("required"), *([key] for key in GoalSettings.DESCRIPTIONS)]
    goal["anyOf"] = [{"required": keys} for keys in ways]
    heading = {"$schema": _ForEditors.schema_dialect, "title": f"tautband task, format {FORMAT}"}
    return json.dumps(schema | heading | {"definitions": tables}, indent=2) + "\n"
