"""An allocation is a list of links. Who decodes whom follows from the gains."""

import operator
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from uavnoma.errors import InputError
from uavnoma.model.scenario import Scenario

_MAX_POWER_W = 1e12  # Far past any limit, and far from overflowing a rate.


class Link(NamedTuple):
    """One user on one subchannel of one UAV. Indices count from 0.

    Parameters
    ----------
    user : int
        An index into `scenario.users`.
    uav : int
        An index into `scenario.uavs`.
    subchannel : int
        From 0 to `scenario.radio.subchannels - 1`.
    power_w : float
        What the UAV transmits to this user on this subchannel, in W.

    Examples
    --------
    >>> from uavnoma import Link
    >>> user, uav, subchannel, power_w = Link(user=3, uav=0, subchannel=1, power_w=0.02)
    >>> power_w
    0.02
    """

    user: int
    uav: int
    subchannel: int
    power_w: float


Allocation = tuple[Link, ...]


def as_allocation(scenario: Scenario, links: Iterable[Any]) -> Allocation:
    """Check that links refer to this scenario.

    A link is four values in `Link`'s order, or a mapping or object with `Link`'s names.
    """
    links = getattr(links, "allocation", links)  # A result or an evaluation stands for its links.
    if not isinstance(links, Iterable) or isinstance(links, str | Mapping):
        raise InputError(f"an allocation must be a list of links, not {type(links).__name__}")
    counts = (len(scenario.users), len(scenario.uavs), scenario.radio.subchannels)
    allocation = []
    for position, given in enumerate(links):
        try:
            link = _as_link(given)
        except (KeyError, TypeError, ValueError, AttributeError):
            raise InputError(
                f"links[{position}]: needs whole numbers user, uav and subchannel, and a power_w; "
                f"got {repr(given)[:100]}"
            ) from None
        for name, index, count in zip(Link._fields, link, counts, strict=False):
            if not 0 <= index < count:
                raise InputError(
                    f"links[{position}].{name}: must be between 0 and {count - 1}, not {index}"
                )
        if not abs(link.power_w) <= _MAX_POWER_W:
            raise InputError(f"links[{position}].power_w: {link.power_w} is not a usable power")
        allocation.append(link)
    return tuple(allocation)


def _as_link(given: Any) -> Link:
    if isinstance(given, Mapping):
        given = [given[name] for name in Link._fields]
    elif not isinstance(given, Link) and hasattr(given, "power_w"):
        given = [getattr(given, name) for name in Link._fields]
    user, uav, subchannel, power_w = given
    return Link(
        operator.index(user), operator.index(uav), operator.index(subchannel), float(power_w)
    )
