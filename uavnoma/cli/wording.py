"""Errors and warnings in the command line's terms: options go by their flags."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from uavnoma.errors import FieldRef, Option, Wording


def flag(name: str) -> str:
    """The flag for a field or an option, such as `--min-altitude-m`."""
    return f"--{name.replace('_', '-')}"


@dataclass(frozen=True)
class Flags(Wording):
    """The wording of a command with these parsed `arguments`, and some options `renamed`."""

    arguments: Mapping[str, object] = field(default_factory=dict)
    renamed: Mapping[str, str] = field(default_factory=dict)

    def option(self, option: Option) -> str:
        name = flag(self.renamed.get(option.name, option.name))
        if option.key:
            return f"{name} {option.key}={option.value}"
        return f"{name} {option.value}" if isinstance(option.value, str) else name

    def name(self, field: FieldRef) -> str:
        from uavnoma.model.parameters import PARAMETERS  # Slow to load, for `--version`.

        # A parameter that has a flag too, such as `users`, may have come from --set or --vary.
        by_name = field.name in PARAMETERS and self.arguments.get(field.name) is None
        return flag(field.name) if field.name in self.arguments and not by_name else field.name
