"""Read a YAML file as nested strings, and report an error at its line and key.

Every scalar stays a string until the schema says what it is. So `1e-3` is a number and `010` is ten where a number
belongs, and a scenario may be called `no`.
"""

import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import chardet
import yaml

from bns.errors import InputError
from bns.files import read_up_to
from bns.numbers import comma_remedy
from bns.provenance.input_layout import InputLayout
from bns.provenance.kinds import FILES_BY_KIND

MAX_BYTES = 1_000_000
_MAX_VALUES = 200_000  # Aliases can make a small file expand without end.
_MAX_DEPTH = 20
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")
_DIGITS_BEFORE, _DIGITS_AFTER = r"[-+−]?[\d.][\d._/eE+-]*", r"\d[\d._/eE+-]*"
MISSING = "missing. Add it; config/README.md or `bns init` shows how."
Location = tuple[str | int, ...]  # the keys and list positions that lead to a value


class ConfigError(InputError):
    """An error in the value of one key of a config."""

    def __init__(self, key: Location, message: str) -> None:
        super().__init__(message)
        self.key = key


@contextmanager
def at_key(*key: str | int, prefix: str = "") -> Iterator[None]:
    """Report an `InputError` in this block for this key, with the prefix before its message. Blocks may be nested."""
    try:
        yield
    except InputError as error:
        inner = error.key if isinstance(error, ConfigError) else ()
        raise ConfigError((*key, *inner), f"{prefix}{error}") from None


class Quoted(str):
    """Text that was in quotes, and so stays text where the schema allows any kind of value."""


@dataclass
class Document:
    file: Path
    text: str
    content: Any = None
    lines: dict[Location, int] = field(default_factory=dict)
    warnings: dict[Location, str] = field(default_factory=dict)
    _values: int = 0

    @property
    def place(self) -> Path:
        """The file, or for a kept config its place among the kept files. Its modules and paths start from there."""
        layout = InputLayout.load(self.file.parent)
        return self.file.parent / layout.place(self.file.name) if layout else self.file

    def message_at(self, location: Location, message: str) -> str:
        """Return the message with the file, the line, the analysis and the key before it."""
        known = (self.lines[location[:n]] for n in range(len(location), 0, -1) if location[:n] in self.lines)
        parts = [str(self.file), *([f"line {line}"] if (line := next(known, None)) else [])]
        if len(location) > 1 and location[0] in FILES_BY_KIND:
            parts.append(f"{str(location[0])[:-1]} {location[1]!r}")
            location = location[2:]
        if key := ".".join(part for part in location if isinstance(part, str)):
            parts.append(f"key {key!r}")
        return f"{', '.join(parts)}: {message}"

    def _convert(self, node: yaml.Node, location: Location) -> Any:
        self._values += 1
        if self._values > _MAX_VALUES or len(location) > _MAX_DEPTH:
            raise InputError(f"{self.file}: the config is too large or deep. Does an alias refer to itself?")
        if isinstance(node, yaml.ScalarNode):
            if node.tag.endswith(":null"):
                return None
            return Quoted(node.value) if node.style else node.value
        if isinstance(node, yaml.SequenceNode):
            self._check_list(node, location)
            self.lines |= {(*location, i): item.start_mark.line + 1 for i, item in enumerate(node.value)}
            return [self._convert(item, (*location, i)) for i, item in enumerate(node.value)]
        return self._mapping(node, location)

    def _mapping(self, node: yaml.Node, location: Location) -> dict[str, Any]:
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        self._check_commas(node, location)
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"{self.file}, line {line}: a key must be a plain name")
            where = (*location, key.value)
            earlier, self.lines[where] = self.lines.get(where), line
            if key.value in own:
                raise InputError(self.message_at(where, f"given twice, also on line {earlier}. Remove or rename one."))
            content = self._convert(value, where)
            if key.value != "<<":
                own[key.value] = content
                continue
            for parent in content if isinstance(content, list) else [content]:
                if not isinstance(parent, dict):
                    raise InputError(self.message_at(where, "only a mapping can be merged. Use an alias of one."))
                inherited = parent | inherited
        return inherited | own

    def _check_commas(self, node: Any, location: Location) -> None:
        """Refuse a decimal comma within braces. YAML would read `{nu: 2,56}` as nu = 2 and an empty key 56."""
        for (key, value), (following, nothing) in itertools.pairwise(node.value):
            is_split = _is_plain(following, _DIGITS_AFTER) and _is_plain(nothing, "")
            if node.flow_style and is_split and isinstance(key, yaml.ScalarNode) and _is_plain(value, _DIGITS_BEFORE):
                self.lines[(*location, key.value)] = key.start_mark.line + 1
                written = re.match(r"[^,]*(,\s*\d[^,\s}]*)+", self.text[value.start_mark.index :])
                text = "".join(written[0].split()) if written else f"{value.value},{following.value}"
                raise InputError(self.message_at((*location, key.value), comma_remedy(text)))

    def _check_list(self, node: yaml.SequenceNode, location: Location) -> None:
        """Warn if a list such as `[2,56]` may hold a decimal comma, to judge by its spacing or a leading zero."""
        if not node.flow_style or not all(_is_plain(item, _DIGITS_BEFORE) for item in node.value):
            return
        pairs = list(itertools.pairwise(node.value))
        tight = [
            (left.value, right.value)
            for left, right in pairs
            if right.start_mark.index == left.end_mark.index + 1 and _is_plain(right, _DIGITS_AFTER)
        ]
        counts = location[-1:] in (("observations",), ("intraday",))
        is_suspect = len(tight) < len(pairs) or (len(pairs) == 1 and not counts)
        for left, right in tight:
            if "." not in left + right and (is_suspect or re.match(r"0\d", right)):
                self.warnings[location] = (
                    f"{left},{right} in a list is the two values {left} and {right}. For one number, write it with no "
                    "decimal comma or separator of thousands. For two, put a space after the comma."
                )
                return


def _is_plain(node: yaml.Node, pattern: str) -> bool:
    """Return whether the node is a scalar without quotes that matches the pattern."""
    return isinstance(node, yaml.ScalarNode) and node.style is None and re.fullmatch(pattern, node.value) is not None


def read_document(file: Path) -> Document:
    return parse_document(file, read_text(file))


def parse_document(file: Path, text: str) -> Document:
    document = Document(file, text)
    try:
        root = yaml.compose(document.text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        remedy = "Indent with spaces, and check the colons and brackets."
        raise InputError(f"{file}, line {line}: not valid YAML: {error.problem}. {remedy}") from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{file}: not a YAML text file. `bns init` writes one to start from.") from None
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{file}: a config needs the keys seed and scenarios. `bns init` writes one to start from.")
    document.content = document._convert(root, ())
    return document


def read_text(file: Path, kind: str = "config") -> str:
    raw = read_up_to(file, MAX_BYTES, kind)
    encoding = chardet.detect(raw, include_encodings=_ENCODINGS, no_match_encoding="utf-8")["encoding"] or "utf-8"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise InputError(f"{file}, line {line}: the text is not UTF-8 or UTF-16. Save the file as UTF-8.") from None
