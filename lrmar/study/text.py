"""Parameters as they are typed, on a command line or in YAML."""

from typing import Any

from lrmar.errors import InputError
from lrmar.study.parameters import LISTS


def from_text(name: str, value: Any) -> Any:
    """Return "[A, B]" as a list, if the parameter takes one, and any other value as it is."""
    if name in LISTS and isinstance(value, str) and value.startswith("[") and value.endswith("]"):
        return parse_yaml(value, f"-p {name}")
    return value


def parse_yaml(text: str, origin: str) -> Any:
    """Return the value of YAML text. `origin` says where it came from, for an error."""
    import yaml

    # YAML would read district 011 as 9 and the area NO as false, so all but null stays text.
    class Loader(yaml.SafeLoader):
        yaml_implicit_resolvers = {
            first: [(tag, pattern) for tag, pattern in rules if tag.endswith(":null")]
            for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
        }

    try:
        return yaml.load(text, Loader)
    except yaml.YAMLError as error:
        cause = " ".join(str(error).split())
        raise InputError(f"{origin} is not valid YAML ({cause}). Quote unusual text.") from error
