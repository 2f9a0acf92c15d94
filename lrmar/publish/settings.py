"""Collect parameters from a YAML file, `-p` pairs and flags."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from lrmar.errors import InputError
from lrmar.study.parameters import CITIES, LISTS
from lrmar.study.text import from_text, parse_yaml


def gather(
    file: Path | None, pairs: Sequence[Sequence[str]], flags: Mapping[str, Any]
) -> dict[str, Any]:
    """Merge the three sources. The command line overrides the file, but not itself."""
    given = dict(flags)
    for name, text in pairs:
        name = name.replace("-", "_")
        value = from_text(name, text)
        if name not in given:
            given[name] = value
        elif name in LISTS:
            given[name] = _listed(given[name]) + _listed(value)
        else:
            raise InputError(f"{name} is given twice, as {given[name]!r} and {text!r}. Keep one.")
    return {**(_read(file) if file else {}), **given}


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _read(file: Path) -> dict[str, Any]:
    try:
        text = file.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeDecodeError) as error:
        raise InputError(f"Cannot read {file} ({error}). Give a YAML file in UTF-8.") from error
    settings = parse_yaml(text, str(file)) or {}
    if not isinstance(settings, dict):
        raise InputError(f"{file} does not hold parameters. Write one `name: value` on each line.")

    def beside(path: Any) -> Any:
        is_path = isinstance(path, str) and path and path.lower() not in CITIES
        return str(file.parent / Path(path).expanduser()) if is_path else path

    for name in ("data", "boundaries"):
        if (value := settings.get(name)) is not None:
            settings[name] = list(map(beside, value)) if isinstance(value, list) else beside(value)
    return settings
