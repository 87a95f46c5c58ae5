"""Cut one analysis out of a config, and write the contents of a config as YAML that reads back the same."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import yaml

from bns.provenance.kept_inputs import CONFIG
from bns.workflow.config.document import Quoted, parse_document
from bns.workflow.config.sections import LISTED_OPTIONS

DATA_FOLDER = "data_folder"  # the key that leads from a kept config to its data
_TAG = "tag:yaml.org,2002:"
_SHORT_WORD = re.compile(r"[\w./+-]{1,24}")


def section_of(sections: Mapping[str, Any], folder: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the section that asks for a folder. A dataset's lists give way to the `options` of that folder's fit."""
    for name, section in sections.items():
        chosen = {key: options.get(key, "") for key in LISTED_OPTIONS if options and isinstance(section.get(key), list)}
        if "-".join([name, *chosen.values()]) == folder:
            return section | chosen
    raise KeyError(folder)


def with_data_folder(text: str, kind: str, name: str, change: Callable[[str], str | None]) -> str:
    """Return a kept config with another folder for its data, if it has data. With None they lie beside the config."""
    content = parse_document(Path(CONFIG), text).content
    if (given := content[kind][name].pop(DATA_FOLDER, None)) is None:
        return text
    if (folder := change(given)) is not None:
        content[kind][name][DATA_FOLDER] = Quoted(folder)
    return as_yaml(content)


def as_yaml(content: Mapping[str, Any]) -> str:
    """Return the text of a `Document`'s content. Each value keeps its spelling, and stays quoted or unquoted."""
    return yaml.serialize(_node(content, is_top=True), Dumper=yaml.SafeDumper, allow_unicode=True, width=120)


def _node(value: Any, *, is_top: bool = False) -> yaml.Node:
    if value is None:
        return yaml.ScalarNode(f"{_TAG}null", "null")
    if isinstance(value, Quoted):
        return yaml.ScalarNode(f"{_TAG}str", str(value), style='"')
    if isinstance(value, str):
        return yaml.ScalarNode(yaml.resolver.Resolver().resolve(yaml.ScalarNode, value, (True, False)), value)
    items = value.values() if isinstance(value, Mapping) else value
    is_inline = not is_top and all(isinstance(item, str) and _SHORT_WORD.fullmatch(item) for item in items)
    if isinstance(value, Mapping):
        pairs = [(_node(key), _node(item)) for key, item in value.items()]
        return yaml.MappingNode(f"{_TAG}map", pairs, flow_style=is_inline)
    return yaml.SequenceNode(f"{_TAG}seq", list(map(_node, value)), flow_style=is_inline)
