"""How the public classes reach their notebook forms, which are made in `figures/`."""

from importlib import import_module
from typing import Any


def notebook() -> Any:
    """The module `figures.notebook`. It is loaded only when a person asks to see something.

    This is the one call that goes up the layers, as a data frame's `plot` does in pandas.
    """
    return import_module("uavnoma.figures.notebook")


class Displayed:
    """Gives a class a short text form, and a table in a notebook."""

    def __repr__(self) -> str:
        return str(notebook().as_text(self))

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return str(notebook().as_html(self))
