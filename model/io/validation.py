"""What is wrong with a file, in words that say how to mend it."""

from collections.abc import Iterator
from difflib import get_close_matches
from reprlib import repr as brief
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

Key = tuple[str | int, ...]
Model = type[BaseModel]

_EXPECTED = {
    "float_type": "a number, without quotes",
    "int_type": "a whole number, without quotes or a decimal point",
    "string_type": "text in quotes",
    "tuple_type": "a list in [brackets]",
    "dict_type": "a table, as {{ name = value }}",
    "model_type": "a table",
    "model_attributes_type": "a table",
    "finite_number": "a finite number",
    "literal_error": "{expected}",
    "greater_than": "more than {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "less than {lt:g}",
    "less_than_equal": "at most {le:g}",
}


class Violation(NamedTuple):
    """Something wrong at `key`, such as ("obstacles", 2, "size")."""

    key: Key
    message: str

    def __str__(self) -> str:
        parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.key)
        return f"{''.join(parts).removeprefix('.')}: {self.message}"


class LintWarning(Violation):
    """A likely mistake, which does not stop the task."""

    def __str__(self) -> str:
        return f"warning: {super().__str__()}"


def explain(failure: ValidationError, root: Model) -> list[Violation]:
    """Give one violation for each mistake, where pydantic would report some twice."""
    messages: dict[Key, str] = {}
    misspelt: set[Key] = set()
    for error in failure.errors():
        key, table = _resolve(error["loc"], root)
        if error["type"] == "extra_forbidden":
            meant = get_close_matches(str(key[-1]), table.model_fields, n=1)
            misspelt.update((*key[:-1], name) for name in meant)
            messages[key] = f"unknown key. {_key_remedy(str(key[-1]), meant, table, root)}"
        elif fault := _explain_value(error, key):
            messages[fault.key] = fault.message
    return [
        Violation(key, message)
        for key, message in messages.items()
        if not (key in misspelt and message.startswith("missing"))
    ]


def _explain_value(error: ErrorDetails, key: Key) -> Violation | None:
    given, context = error["input"], error.get("ctx", {})
    match error["type"]:
        case "missing" if isinstance(key[-1], int):
            return Violation(key[:-1], f"needs {key[-1] + 1} values, not {len(given)}.")
        case "too_long":
            return Violation(key, f"needs {context['max_length']} values, not {len(given)}.")
        case "too_short":  # Also raised when every item is faulty, which is reported already.
            return None if given else Violation(key, "is empty. Give at least one.")
        case "missing":
            return Violation(key, "missing. Add it: it has no default.")
        case "union_tag_not_found":
            return Violation((*key, "type"), "missing. Add it: it decides which other keys apply.")
        case "union_tag_invalid":
            expected = context["expected_tags"]
            message = f"must be one of {expected}, not {brief(given['type'])}."
            return Violation((*key, "type"), message)
        case "value_error":
            return Violation(key, f"{context['error']}.")
        case kind if kind in _EXPECTED:
            message = f"must be {_EXPECTED[kind].format(**context)}, not {brief(given)}."
            return Violation(key, message)
        case _:
            return Violation(key, f"{error['msg']}.")


def _key_remedy(name: str, meant: list[str], table: Model, root: Model) -> str:
    if name in ("file", "csv", "path") and "points" in table.model_fields:
        return 'For a CSV file, write `points = "targets.csv"`.'
    if name in ("path", "filename", "mesh", "urdf") and "file" in table.model_fields:
        return "Did you mean `file`?"
    if name in root.model_fields and not meant:
        return "It belongs at the top level: move it above the first [table]."
    if meant:
        return f"Did you mean `{meant[0]}`?"
    keys = sorted(table.model_fields, key=lambda key: key != "type")
    return f"The keys here are {', '.join(keys)}."


def _resolve(location: Key, root: Model) -> tuple[Key, Model]:
    """The key without the `type` tags that pydantic inserts, and the table that holds it."""
    key: Key = ()
    holder, candidates = root, [root]
    for part in location:
        if isinstance(part, str) and len(candidates) > 1:
            tags = {model: get_args(model.model_fields["type"].annotation) for model in candidates}
            candidates = [model for model in candidates if part in tags[model]]
            continue
        key = (*key, part)
        if isinstance(part, str) and candidates:  # A table of names has no model.
            holder = candidates[0]
            field = holder.model_fields.get(part)
            candidates = list(dict.fromkeys(_models_in(field.annotation))) if field else []
    return key, holder


def _models_in(annotation: Any) -> Iterator[Model]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
