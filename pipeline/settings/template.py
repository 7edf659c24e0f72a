"""A commented settings file, made from the models so that it cannot fall behind them."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from pipeline.settings.loading import is_model, members
from pipeline.settings.model import Settings

_WIDTH = 110


def settings_text(values: Mapping[str, Any], remarks: Mapping[str, str]) -> str:
    """Every setting with its meaning, commented out at its default unless it is in `values`.

    Keys are `system` or `composite.steered`; the remark under the empty key heads the file.
    """
    lines = [*_comment(remarks.get("", "")), *_table(Settings, "", {"version": 1, **values}, remarks)]
    return "\n".join(lines).strip() + "\n"


def _table(
    model: type[BaseModel], prefix: str, values: Mapping[str, Any], remarks: Mapping[str, str]
) -> Iterator[str]:
    tables = {
        name: inner for name, field in model.model_fields.items() if is_model(inner := field.annotation)
    }
    for name, field in model.model_fields.items():
        if name in tables:
            continue
        key = prefix + name
        yield ""
        yield from _comment(" ".join(filter(None, [field.description, _choices(field), remarks.get(key)])))
        default = field.get_default(call_default_factory=True)
        if key in values:
            yield f"{name} = {_toml(values[key])}"
        else:
            yield f"# {name} =" + ("" if default is None else f" {_toml(default)}")
    for name, inner in tables.items():
        yield from ("", "", f"[{prefix}{name}]", *_comment(model.model_fields[name].description or ""))
        yield from _table(inner, f"{prefix}{name}.", values, remarks)


def _choices(field: FieldInfo) -> str:
    """What the description may leave unsaid: a choice's values, or the keys of inner tables."""
    types = list(members(field.annotation))
    choices = [choice for t in types if get_origin(t) is Literal for choice in get_args(t)]
    if not all(str(choice) in (field.description or "") for choice in choices):
        return f"One of {', '.join(map(_toml, choices))}."
    inner = [item for t in types for item in (t, *get_args(t)) if is_model(item)]
    return f"Keys: {', '.join(inner[0].model_fields)}." if inner else ""


def _comment(text: str) -> Iterator[str]:
    for paragraph in text.splitlines():
        yield from (f"# {line}" for line in textwrap.wrap(paragraph, _WIDTH, break_long_words=False))


def _toml(value: Any) -> str:
    if isinstance(value, BaseModel):
        return _toml(value.model_dump(exclude_none=True))
    if isinstance(value, Mapping):
        pairs = (
            f"{key if re.fullmatch(r'[A-Za-z0-9_]+', key) else json.dumps(key)} = {_toml(item)}"
            for key, item in value.items()
        )
        return f"{{ {', '.join(pairs)} }}" if value else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, datetime):
        return value.isoformat()
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False, default=str)
