"""YAML files as people and their editors save them."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from ttswe.errors import InputError
from ttswe.reading.keys import check_keys as check_keys
from ttswe.reading.keys import in_file as in_file
from ttswe.reading.keys import joined
from ttswe.reading.values import shown, whole_number

MAX_FILE_BYTES = 1_000_000
MAX_NESTING = 20
MAX_ALIASES = 1000
MAX_VALUES = 50_000  # with every alias written out

_NULLS = ("", "~", "null", "Null", "NULL")
_UNDECODABLE = "\N{REPLACEMENT CHARACTER}"
_STANDARD_TAG = "tag:yaml.org,2002:"
_PLAIN_TAGS = {_STANDARD_TAG + name for name in ("str", "int", "float", "bool", "seq", "map")}
# What a paste from a web page or a word processor brings along.
_TYPOGRAPHY = str.maketrans("\u00a0\u202f“”‘’", "  \"\"''", "\u200b\ufeff")


def read_yaml(path: str | Path) -> dict[str, Any]:
    """The mapping in a YAML file. Every scalar but null stays text.

    YAML's own guesses are wrong for us: it reads 1e-4 as text, 12:00:00 as a number and the
    partition `no` as false. The readers in `values` convert each value once its key is known.
    """
    with in_file(path):
        text = _read_text(Path(path))
        try:
            root = _Composer(text).get_single_node()
        except yaml.YAMLError as error:
            raise InputError(_syntax_message(error, text)) from None
        content = None if root is None else _content(root, "")
        if not isinstance(content, dict | None):
            raise InputError("must hold lines of the form `key: value`, with a space after the `:`")
        return content or {}


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(raw) > MAX_FILE_BYTES:
        raise InputError(f"is larger than the limit of {MAX_FILE_BYTES:,} bytes")
    # JSON and YAML mark UTF-8, -16 and -32 alike. A legacy code page is harmless in a comment,
    # and `_content` refuses it elsewhere, since nothing says which page it is.
    text = raw.decode(json.detect_encoding(raw), errors="replace")
    lines = text.translate(_TYPOGRAPHY).rstrip("\x1a").splitlines()
    return "\n".join(_without_tabs(line) for line in lines) + "\n"


def _without_tabs(line: str) -> str:
    """Tabs between words are spaces. Those that indent have no agreed width, so they stay."""
    body = line.lstrip(" \t")
    indent = len(line) - len(body) if body and not body.startswith("#") else 0
    return line[:indent] + line[indent:].replace("\t", " ")


class _Composer(yaml.BaseLoader):
    """Builds the node tree within the limits, so that no file takes long to refuse."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth = self._aliases = self._values = 0
        self._sizes: dict[int, int] = {}  # values in each finished node, by id

    def compose_node(self, parent: Any, index: Any) -> Any:
        is_alias = self.check_event(yaml.AliasEvent)
        line = f"line {self.peek_event().start_mark.line + 1}"
        if self._depth >= MAX_NESTING:
            raise InputError(f"{line}: nested deeper than the limit of {MAX_NESTING} levels")
        values_before = self._values
        self._depth += 1
        node = super().compose_node(parent, index)
        self._depth -= 1
        if is_alias and id(node) not in self._sizes:
            raise InputError(f"{line}: an alias cannot stand inside its own anchor")
        self._aliases += is_alias
        self._values += self._sizes[id(node)] if is_alias else 1
        self._sizes[id(node)] = self._values - values_before
        if self._aliases > MAX_ALIASES:
            raise InputError(f"{line}: more than the limit of {MAX_ALIASES:,} aliases")
        if self._values > MAX_VALUES:
            raise InputError(f"{line}: more than the limit of {MAX_VALUES:,} values, with aliases")
        return node


def _place(key: str, node: yaml.Node) -> str:
    line = f"line {node.start_mark.line + 1}"
    return f"{key} ({line})" if key else line


def _content(node: yaml.Node, key: str, depth: int = 0) -> Any:
    place = _place(key, node)
    if depth >= MAX_NESTING:  # aliases can nest deeper than the text does
        raise InputError(f"{place}: nested deeper than the limit of {MAX_NESTING} levels")
    if node.tag not in _PLAIN_TAGS:
        raise InputError(f"{place}: tags such as {node.tag} are not read. Quote the value")
    if isinstance(node, yaml.MappingNode):
        return _mapping(node, key, depth)
    if isinstance(node, yaml.SequenceNode):
        return [_content(item, key, depth + 1) for item in node.value]
    if _UNDECODABLE in node.value:
        raise InputError(f"{place}: {shown(node.value)} is not UTF-8. Save the file as UTF-8")
    is_null = node.value in _NULLS and not getattr(node, "style", None)
    return None if is_null else node.value


def _mapping(node: yaml.MappingNode, where: str, depth: int) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    lines: dict[str, int] = {}
    for key_node, value_node in node.value:
        line = key_node.start_mark.line + 1
        if not isinstance(key_node, yaml.ScalarNode):
            raise InputError(f"line {line}: a key must be a name. Quote values that have brackets")
        _content(key_node, where)  # a key is checked like any other scalar
        name = key_node.value
        key = joined(where, name)
        if name in lines:
            raise InputError(f"{key}: repeated, on lines {lines[name]} and {line}. Keep one")
        if node.flow_style and _has_no_colon(key_node, value_node):
            previous = joined(where, next(reversed(own))) if own else where
            raise InputError(
                f"{_place(previous, key_node)}: inside {{...}} a comma ends the value, which "
                f"leaves {shown(name)} on its own. Quote an expression that has commas, write a "
                "decimal point for a decimal comma, and put a space after each `:`"
            )
        lines[name] = line
        value = _content(value_node, key, depth + 1)
        if name != "<<":
            own[name] = value
            continue
        for source in value if isinstance(value, list) else [value]:
            if not isinstance(source, dict):
                raise InputError(f"{key} (line {line}): only mappings can be merged")
            merged = source | merged
    return merged | own


def _has_no_colon(key_node: yaml.Node, value_node: yaml.Node) -> bool:
    """True for the `5` of {a: 1,5}, which YAML takes for a key with no value."""
    start, end = key_node.end_mark, value_node.end_mark
    return value_node.value == "" and ":" not in str(start.buffer)[start.index : end.index]


def _syntax_message(error: yaml.YAMLError, text: str) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        line = text.count("\n", 0, getattr(error, "position", 0)) + 1
        return f"line {line}: has a control character. Save the file as plain UTF-8 text"
    line, problem = error.problem_mark.line + 1, error.problem or ""
    if "'\\t'" in problem:
        return f"line {line}: is indented with a tab. Indent with spaces"
    context = ""
    if error.context and error.context_mark:
        context = f" ({error.context} on line {error.context_mark.line + 1})"
    return (
        f"line {line}: not valid YAML: {problem}{context}. "
        "Check the indentation and brackets, and quote values that contain `: `, `*` or `,`"
    )


def check_format_version(document: Mapping[str, Any], known: int) -> None:
    """Call it before `check_keys`, since a newer file may have newer keys."""
    version = document.get("format_version")
    if version is not None and whole_number(version, "format_version") != known:
        raise InputError(
            f"format_version: this ttswe reads version {known}, not {version}. "
            "Upgrade ttswe if the file comes from a newer one"
        )
