"""YAML that is only data: no tags, no aliases, no repeated keys, and a line for every key."""

from pathlib import Path
from typing import Any

import yaml

from asr.errors import AsrError, error_at
from asr.formats.text import read_text

MAX_CHARACTERS = 1_000_000
MAX_DEPTH = 20


def read_yaml(path: Path) -> tuple[dict[str, Any], dict[str, int]]:
    """Read a mapping. Also returns the line of each key, by its dotted name."""
    text = read_text(path).expandtabs(4)
    if len(text) > MAX_CHARACTERS:
        raise AsrError(f"{path} has over {MAX_CHARACTERS} characters. Is it the right file?")
    values = parse_yaml(text, str(path))
    if not isinstance(values, dict):
        raise AsrError(f"{path} does not hold 'key: value' lines. Is it the right file?")
    lines: dict[str, int] = {}
    _note_lines(yaml.compose(text, yaml.SafeLoader), "", lines, path)
    return values, lines


def parse_yaml(text: str, name: str) -> Any:
    """Parse any YAML value. `name` stands for the text in messages."""
    try:
        depth = 0
        for event in yaml.parse(text, yaml.SafeLoader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            line = event.start_mark.line + 1 if event.start_mark else 1
            if isinstance(event, yaml.AliasEvent):
                raise error_at(name, line, "aliases (*name) are not allowed. Write the value out.")
            if getattr(event, "tag", None):
                raise error_at(name, line, "tags (!name) are not valid YAML here. Remove the tag.")
            if depth > MAX_DEPTH:
                raise error_at(name, line, f"values may be nested at most {MAX_DEPTH} deep.")
        return yaml.safe_load(text)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        remedy = "Check its quotes and brackets, and indent with spaces."
        raise error_at(name, line, f"this is not valid YAML ({error.problem}). {remedy}") from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise AsrError(f"{name} is not valid YAML ({str(error).splitlines()[0]}).") from None


def _note_lines(node: yaml.Node | None, prefix: str, lines: dict[str, int], path: Path) -> None:
    if isinstance(node, yaml.MappingNode):
        for key, value in node.value:
            name, line = f"{prefix}{key.value}", key.start_mark.line + 1
            if name in lines:
                raise error_at(path, line, f"'{name}' is on line {lines[name]} too. Keep one.")
            if name.count(".") > MAX_DEPTH:
                raise error_at(path, line, f"keys may be nested at most {MAX_DEPTH} deep.")
            lines[name] = line
            _note_lines(value, f"{name}.", lines, path)
