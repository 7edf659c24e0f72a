"""From a user's TOML file or flags to a validated model, with errors that say where and what."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from difflib import get_close_matches
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeGuard, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, NaiveDatetime, ValidationError

from pipeline.errors import InputError
from pipeline.formats.source import read_text
from pipeline.formats.times import parse_time
from pipeline.settings.toml_text import line_of, parse_toml, plain_key

Model = TypeVar("Model", bound=BaseModel)
Location = tuple[str | int, ...]


class _MistakeError(Exception):
    def __init__(self, location: Location, cause: str) -> None:
        self.location = location
        self.cause = cause


def load_toml(path: Path | str, model: type[Model]) -> Model:
    """Read a settings, scenario or campaign file. Letter case of keys and choices is free."""
    path = Path(path)
    text = read_text(path)
    values = parse_toml(text, path, _fields([model]))
    try:
        return _validated(values, model)
    except _MistakeError as mistake:
        raise InputError(mistake.cause, path, line_of(text, mistake.location)) from None


def from_values(values: Mapping[str, Any], model: type[Model]) -> Model:
    """The same checks for values that come from flags or from a result folder."""
    try:
        return _validated(values, model)
    except _MistakeError as mistake:
        raise InputError(mistake.cause) from None


def _validated(values: Mapping[str, Any], model: type[Model]) -> Model:
    _refuse_newer_version(values, model)
    try:
        return model.model_validate(_as_meant(values, [model], ()))
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ")
        if first["type"] != "value_error" and not isinstance(first["input"], Mapping | list):
            cause = f"{cause[0].lower()}{cause[1:]}, not {first['input']!r}"
        raise _MistakeError(first["loc"], _about(first["loc"], cause)) from None


def _refuse_newer_version(values: Mapping[str, Any], model: type[BaseModel]) -> None:
    """Comes before all else, since a newer file's new keys are no typing mistakes."""
    for key, value in values.items():
        field = model.model_fields.get(plain_key(key))
        is_version = field is not None and plain_key(key) in ("version", "format_version")
        if field and is_version and isinstance(value, int) and value > field.default:
            cause = f"format version {value} is newer than this papertime reads ({field.default}): upgrade it"
            raise _MistakeError((key,), cause)


def _as_meant(value: Any, annotations: list[Any], location: Location) -> Any:
    """The value with keys, choices and dates spelled as the annotations want them."""
    types = [member for annotation in annotations for member in members(annotation)]
    if isinstance(value, Mapping):
        return _table_as_meant(value, types, location)
    if isinstance(value, list | tuple):
        items = [item for t in types if get_origin(t) not in (Literal, dict) for item in get_args(t)]
        return [_as_meant(item, items, (*location, index)) for index, item in enumerate(value)]
    if types in ([datetime], [NaiveDatetime]) and isinstance(value, str | date):
        try:
            return parse_time(value if isinstance(value, str) else value.isoformat()).astype("M8[us]").item()
        except ValueError as error:
            raise _MistakeError(location, _about(location, str(error))) from None
    if isinstance(value, str) and str not in types:
        choices = [choice for t in types if get_origin(t) is Literal for choice in get_args(t)]
        if value not in choices:
            return next(
                (c for c in choices if isinstance(c, str) and plain_key(c) == plain_key(value)), value
            )
    return value


def _table_as_meant(table: Mapping[str, Any], types: list[Any], location: Location) -> dict[str, Any]:
    models = [t for t in types if is_model(t)]
    if not models:
        values = [get_args(t)[1] for t in types if len(get_args(t)) == 2]
        return {key: _as_meant(value, values, (*location, key)) for key, value in table.items()}
    fields = _fields(models)
    strict = all(model.model_config.get("extra") == "forbid" for model in models)
    meant: dict[str, Any] = {}
    for key, value in table.items():
        name = key if key in fields else plain_key(key)
        if strict and name not in fields:
            raise _MistakeError((*location, key), _unknown_key(key, models, location))
        if name in meant:
            raise _MistakeError((*location, key), _about((*location, name), "set twice"))
        meant[name] = _as_meant(value, fields.get(name, []), (*location, name))
    return meant


def _unknown_key(key: str, models: list[type[BaseModel]], location: Location) -> str:
    fields = _fields(models)
    cause = f"unknown key '{_dotted((*location, key))}'"
    inner = {
        inner_key: name
        for name, annotations in fields.items()
        for inner_key in _fields([t for a in annotations for t in members(a) if is_model(t)])
    }
    close = get_close_matches(plain_key(key), [*fields, *inner], n=1, cutoff=0.6)
    if not close:
        return f"{cause}; the keys here are {', '.join(fields)}"
    if close[0] in fields:
        return f"{cause}; did you mean '{close[0]}'?"
    return f"{cause}; did you mean '{close[0]}' under [{_dotted((*location, inner[close[0]]))}]?"


def _fields(models: list[type[BaseModel]]) -> dict[str, list[Any]]:
    fields: dict[str, list[Any]] = {}
    for model in models:
        for name, field in model.model_fields.items():
            fields.setdefault(field.alias or name, []).append(field.annotation)
    return fields


def members(annotation: Any) -> Iterator[Any]:
    """The types that a value may have, without None."""
    if get_origin(annotation) is Annotated:
        yield from members(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for member in get_args(annotation):
            yield from members(member)
    elif annotation not in (NoneType, Ellipsis):
        yield annotation


def is_model(annotation: Any) -> TypeGuard[type[BaseModel]]:
    return (
        get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel)
    )


def _dotted(location: Location) -> str:
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")


def _about(location: Location, cause: str) -> str:
    return f"{_dotted(location)}: {cause}" if location else cause
