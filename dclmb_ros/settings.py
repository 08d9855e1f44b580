"""Settings are frozen dataclasses whose fields carry a description and limits.

One declaration serves the YAML files, `--set`, the ROS parameters and the reference configuration.
"""

import difflib
import math
import types
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import MISSING, Field, field, fields, is_dataclass
from functools import cache
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from dclmb_ros.errors import InputError

Settings = TypeVar("Settings")
_hints = cache(get_type_hints)
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Assumed(float):
    """The default of a setting that is learned from the data unless it is stated. It is left out of saved files."""


def setting(default: Any, doc: str, low: float | None = None, high: float | None = None) -> Any:
    """Declare a setting with inclusive limits. `default` is a value, a factory, or MISSING for a required key."""
    metadata = {"doc": doc, "low": low, "high": high}
    if callable(default):
        return field(default_factory=default, metadata=metadata)
    return field(default=default, metadata=metadata)


def nearest(word: str, valid: Iterable[str]) -> str:
    """The end of an error message: the valid word most like `word`, then all of them."""
    valid = list(valid)
    close = difflib.get_close_matches(word.lower(), valid, n=1, cutoff=0.0)
    return f"did you mean '{close[0]}'? Valid: {', '.join(valid[:40])}" if close else "none is valid here"


def build(kind: type[Settings], data: Any, path: str = "") -> Settings:
    """Validated settings from parsed YAML. `path` is the dotted key of `data`, for error messages.

    Checks across fields belong in the class's `__post_init__`, which raises InputError.
    """
    data = {} if data is None else data
    if not isinstance(data, Mapping):
        raise InputError(f"{path or 'the top level'}: expected keys and values, got {_show(data)}")
    declared = {f.name: f for f in fields(kind)}  # type: ignore[arg-type]
    values = {}
    for key, value in data.items():
        if key not in declared:
            raise InputError(f"unknown key '{_join(path, key)}'; {nearest(str(key), declared)}")
        values[key] = _convert(_hints(kind)[key], value, declared[key], _join(path, key))  # type: ignore[arg-type]
    for name, declaration in declared.items():
        if name not in values and declaration.default is MISSING and declaration.default_factory is MISSING:
            raise InputError(f"missing key '{_join(path, name)}': {declaration.metadata['doc']}")
    try:
        return kind(**values)
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None


def check(settings: Any) -> None:
    """Hold settings that were made in code to the limits that `build` applies to files."""
    build(type(settings), to_data(settings), type(settings).__name__)


def to_data(value: Any) -> Any:
    """Settings as the plain mappings and lists that `build` takes."""
    if is_dataclass(value):
        given = {f.name: getattr(value, f.name) for f in fields(value)}
        return {key: to_data(item) for key, item in given.items() if not (item is None or isinstance(item, Assumed))}
    if isinstance(value, Mapping):
        return {key: to_data(item) for key, item in value.items()}
    return [to_data(item) for item in value] if isinstance(value, tuple) else value


def leaves(settings: Any, path: str = "") -> Iterator[tuple[str, Any, Field[Any]]]:
    """(dotted key, value, declaration) of every field that is not itself a group of settings."""
    for declaration in fields(settings):
        key, value = _join(path, declaration.name), getattr(settings, declaration.name)
        if is_dataclass(value):
            yield from leaves(value, key)
        else:
            yield key, value, declaration


def override(data: Any, key: str, value: Any) -> Any:
    """A copy of parsed YAML with the dotted `key` set. A number indexes a list, and `*` stands for every entry."""

    def descend(node: Any, parts: list[str]) -> Any:
        if not parts:
            return value
        head, rest = parts[0], parts[1:]
        if isinstance(node, list):
            if head != "*" and not (head.isdecimal() and int(head) < len(node)):
                raise InputError(f"{key}: '{head}' is no index into a list of {len(node)}")
            return [descend(item, rest) if head in ("*", str(i)) else item for i, item in enumerate(node)]
        if node is not None and not isinstance(node, Mapping):
            raise InputError(f"{key}: there is no '{head}' inside the value {_show(node)}")
        node = dict(node or {})
        return node | {name: descend(node.get(name), rest) for name in (list(node) if head == "*" else [head])}

    return descend(data, key.split("."))


def _join(path: str, key: Any) -> str:
    return f"{path}.{key}" if path else str(key)


def _show(value: Any) -> str:
    if isinstance(value, (list, Mapping)):
        return "a list" if isinstance(value, list) else "keys and values"
    return "nothing" if value is None else repr(value)[:60]


def _convert(kind: Any, value: Any, declaration: Field[Any], path: str) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, types.UnionType):
        return None if value is None else _convert(arguments[0], value, declaration, path)
    if is_dataclass(kind):
        return build(kind, value, path)  # type: ignore[arg-type]
    if origin is tuple:
        if not isinstance(value, (list, tuple)):
            raise InputError(f"{path}: expected a list, got {_show(value)}")
        kinds = [arguments[0]] * len(value) if arguments[-1] is Ellipsis else list(arguments)
        if len(kinds) != len(value):
            raise InputError(f"{path}: expected {len(kinds)} values, got {len(value)}")
        return tuple(_convert(kinds[i], item, declaration, f"{path}.{i}") for i, item in enumerate(value))
    if origin is dict:
        if not isinstance(value, Mapping):
            raise InputError(f"{path}: expected names with their settings, got {_show(value)}")
        return {str(key): _convert(arguments[1], item, declaration, _join(path, key)) for key, item in value.items()}
    if value is None or isinstance(value, (list, Mapping)):
        raise InputError(f"{path}: expected a single value, got {_show(value)}")
    text = str(value).strip()
    if origin is Literal:
        if text.lower() not in arguments:
            raise InputError(f"{path}: unknown value {_show(value)}; {nearest(text, arguments)}")
        return text.lower()
    if kind is bool:
        if text.lower() not in _TRUTH:
            raise InputError(f"{path}: expected true or false, got {_show(value)}")
        return _TRUTH[text.lower()]
    return text if kind is str else _number(kind, text, declaration.metadata, path)


def _number(kind: type, text: str, limits: Mapping[str, Any], path: str) -> float:
    try:
        number = float(text)
    except ValueError:
        hint = "; write it with a decimal point and no separators" if "," in text else ""
        raise InputError(f"{path}: expected a number, got {_show(text)}{hint}") from None
    if not math.isfinite(number) or (kind is int and not number.is_integer()):
        raise InputError(f"{path}: expected a {'whole' if kind is int else 'finite'} number, got {text}")
    if limits["low"] is not None and number < limits["low"]:
        raise InputError(f"{path}: {text} is below the minimum of {limits['low']}")
    if limits["high"] is not None and number > limits["high"]:
        raise InputError(f"{path}: {text} is above the maximum of {limits['high']}")
    return kind(number)
