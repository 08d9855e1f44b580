"""Text and YAML files as people save them."""

import codecs
import re
from pathlib import Path
from typing import Any, TextIO

import yaml

from dclmb_ros.errors import InputError

MAX_YAML_BYTES = 2_000_000
MAX_YAML_VALUES = 500_000
_ODD_SPACE = re.compile("[\u00a0\u2000-\u200d\u202f\u205f\u2060\u3000]")
_QUOTED_OR_COMMENT = re.compile(r""""[^"]*"|'[^']*'|(?:^|(?<=[ \t]))#.*""")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def open_text(path: Path) -> TextIO:
    """Open UTF-8, UTF-16 or UTF-32 text. Reading it raises UnicodeError on any other encoding: see `undecodable`."""
    try:
        with path.open("rb") as file:
            head = file.read(4)
        encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8-sig")
        if encoding == "utf-8-sig" and b"\0" in head[:2]:
            encoding = "utf-16-be" if head[0] == 0 else "utf-16-le"
        return path.open(encoding=encoding)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def undecodable(path: Path, error: UnicodeError) -> InputError:
    return InputError(f"{path} is neither UTF-8 nor UTF-16 text; save it as UTF-8 ({error})")


def read_yaml(path: Path) -> Any:
    with open_text(path) as file:
        if path.stat().st_size > MAX_YAML_BYTES:
            raise InputError(f"{path} is larger than the limit of {MAX_YAML_BYTES:,} bytes")
        try:
            return parse_yaml(file.read(MAX_YAML_BYTES), str(path))
        except UnicodeError as error:
            raise undecodable(path, error) from None


def parse_yaml(text: str, source: str) -> Any:
    """Parsed YAML whose scalars stay text, so that `010`, `1e-3` and `no` mean what their setting says."""
    _refuse_odd_spaces(text, source)
    try:
        data = yaml.load(text, _Loader)
        _limit_size(data, source)
    except yaml.YAMLError as error:
        hint = " Indent with spaces, not tabs." if "\t" in text else ""
        detail = " ".join(str(error).replace('in "<unicode string>", ', "at ").split())
        raise InputError(f"{source} is not valid YAML: {detail}{hint}") from None
    except RecursionError:
        raise InputError(f"{source} is nested too deeply") from None
    return data


def _refuse_odd_spaces(text: str, source: str) -> None:
    """Text from a web page or a word processor has spaces that YAML takes for letters. Quotes and comments may."""
    for number, line in enumerate(text.split("\n"), 1):
        if not line.isascii() and (odd := _ODD_SPACE.search(_QUOTED_OR_COMMENT.sub("", line))):
            kind = "a non-breaking space" if odd[0] in "\u00a0\u2007\u202f" else "an unusual or invisible space"
            raise InputError(f"{source}, line {number}: {kind} (U+{ord(odd[0]):04X}); replace it with an ordinary one")


def _limit_size(data: Any, source: str) -> None:
    """Aliases let a small file stand for a huge or endless tree."""
    pending, count = [data], 0
    while pending:
        node = pending.pop()
        if isinstance(node, (dict, list)):
            count += len(node)
            if count > MAX_YAML_VALUES:
                raise InputError(f"{source} expands to more than the limit of {MAX_YAML_VALUES:,} values")
            pending.extend(node.values() if isinstance(node, dict) else node)


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(problem=f"key '{key.value}' is given twice", problem_mark=key.start_mark)
                seen.add(key.value)
        return node
