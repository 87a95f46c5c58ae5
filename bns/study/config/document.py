"""YAML as nested text, with line numbers.

Every scalar stays a string until the schema says what it is. So `1e-3` is a number and `010` is ten where a number
belongs, and a scenario may be called `no`.
"""

import codecs
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from bns.errors import InputError

MAX_BYTES = 1_000_000
_MAX_VALUES = 200_000  # Aliases can make a small file expand without end.
_MAX_DEPTH = 20
Location = tuple[str | int, ...]


@dataclass
class Document:
    file: Path
    text: str
    content: Any = None
    lines: dict[Location, int] = field(default_factory=dict)
    _values: int = 0

    def problem(self, location: Location, message: str) -> str:
        """A message that names the file, the line, the scenario and the key."""
        known = (self.lines[location[:n]] for n in range(len(location), 0, -1) if location[:n] in self.lines)
        parts = [str(self.file), *([f"line {line}"] if (line := next(known, None)) else [])]
        if len(location) > 1 and location[0] in ("scenarios", "datasets"):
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
            return None if node.tag.endswith(":null") else node.value
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, (*location, i)) for i, item in enumerate(node.value)]
        return self._mapping(node, location)

    def _mapping(self, node: yaml.Node, location: Location) -> dict[str, Any]:
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"{self.file}, line {line}: a key must be a plain name")
            where = (*location, key.value)
            earlier, self.lines[where] = self.lines.get(where), line
            if key.value in own:
                raise InputError(self.problem(where, f"given twice, also on line {earlier}. Remove or rename one."))
            content = self._convert(value, where)
            if key.value != "<<":
                own[key.value] = content
                continue
            for parent in content if isinstance(content, list) else [content]:
                if not isinstance(parent, dict):
                    raise InputError(self.problem(where, "only a mapping can be merged. Use an alias of one."))
                inherited = parent | inherited
        return inherited | own


def read_document(file: Path) -> Document:
    document = Document(file, read_text(file))
    try:
        root = yaml.compose(document.text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        remedy = (
            "Indent with spaces." if "'\\t'" in str(error.problem) else "Check the indentation, colons and brackets."
        )
        raise InputError(f"{file}, line {line}: not valid YAML: {error.problem}. {remedy}") from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{file}: not a YAML text file. `bns init` writes one to start from.") from None
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{file}: a config needs the keys seed and scenarios. `bns init` writes one to start from.")
    document.content = document._convert(root, ())
    return document


def read_text(file: Path) -> str:
    try:
        with open(file, "rb") as stream:
            raw = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the config {file}: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{file} is past the limit of {MAX_BYTES:,} bytes for a config")
    encoding = "utf-8-sig"
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise InputError(f"{file}, line {line}: the text is not UTF-8 or UTF-16. Save the file as UTF-8.") from None
