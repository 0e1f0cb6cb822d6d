"""One flat name for each setting of a document that is made of sections."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from uavnoma.schema.fields import FieldSpec, Record


@dataclass(frozen=True)
class Parameter:
    """One setting, and where it lives. In a section that is a list, it applies to every entry."""

    section: str
    field: str
    spec: FieldSpec  # With the flat name, and a label that tells it from the other sections'


def flat_parameters(
    sections: Mapping[str, type[Record]],
    left_out: Collection[str],
    renamed: Mapping[tuple[str, str], tuple[str, str]],
) -> dict[str, Parameter]:
    """The sections' fields by flat name, which is their own unless they are `renamed`.

    `renamed` maps a section and a field to a flat name and a label.
    """
    parameters: dict[str, Parameter] = {}
    for section, record in sections.items():
        for spec in (record.spec(field) for field in record.model_fields if field not in left_out):
            name, label = renamed.get((section, spec.name), (spec.name, spec.label))
            if name in parameters:
                raise TypeError(f"{parameters[name].section} and {section} both declare {name}")
            parameters[name] = Parameter(section, spec.name, replace(spec, name=name, label=label))
    return parameters
