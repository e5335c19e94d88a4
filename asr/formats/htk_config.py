"""HTK configuration files: ``[MODULE:] NAME = value`` lines."""

import re
from collections.abc import Mapping
from pathlib import Path

from asr.errors import AsrError, error_at
from asr.formats.text import read_lines

_LINE = re.compile(r"""(?:\w+\s*:\s*)?(\w+)\s*=\s*("[^"]*"|'[^']*'|[^\s#]+)\s*(?:#.*)?""")


def read_htk_config(path: Path) -> dict[str, str]:
    """The values by name, in capitals. Prosodylab-Aligner's YAML, which holds one, will do too."""
    if path.suffix.lower() in (".yaml", ".yml"):
        from asr.formats.safe_yaml import read_yaml

        whole = read_yaml(path)[0]
        if not isinstance(section := whole.get("HCopy"), Mapping):
            raise AsrError(f"{path} has no group 'HCopy'. Give an HTK configuration file.")
        rate = whole.get("samplerate")
        period = {"SOURCERATE": 1e7 / rate} if isinstance(rate, int) and rate > 0 else {}
        return {str(name).upper(): str(value) for name, value in {**period, **section}.items()}
    values = {}
    for number, line in read_lines(path):
        if line.startswith("#include"):
            raise error_at(path, number, "#include is not supported. Paste that file in here.")
        if not line.startswith("#"):
            if not (found := _LINE.fullmatch(line)):
                raise error_at(path, number, "expected 'NAME = value'.")
            values[found[1].upper()] = found[2].strip("\"'")
    return values


def format_htk_config(values: Mapping[str, object]) -> str:
    """The text of a configuration file."""
    return "".join(
        f"{name} = {str(value)[0] if isinstance(value, bool) else value}\n"
        for name, value in values.items()
    )
