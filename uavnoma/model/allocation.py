"""An allocation is a list of links. Who decodes whom follows from the gains."""

import operator
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from uavnoma.errors import InputError
from uavnoma.model.scenario import Scenario

_MAX_POWER_W = 1e12  # Far past any limit, and far from overflowing a rate.
_MAX_TURN = 10**9
_MAX_SHARE = 1e6  # A share over 1 is a violation to report, not a malformed link.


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

    @property
    def turn(self) -> int:
        """Without time-sharing, a slot has one turn."""
        return 0

    @property
    def share(self) -> float:
        """Without time-sharing, a link is on all the time."""
        return 1.0


class TimedLink(NamedTuple):
    """A link that is on for part of the time, in a scenario with time-sharing.

    Parameters
    ----------
    user, uav, subchannel : int
        As in `Link`.
    power_w : float
        What the UAV transmits to this user during the turn, in W.
    turn : int
        Links of one UAV and subchannel that have the same turn are on together, by NOMA.
    share : float
        The turn's share of the time. A slot's turns may add up to 1.

    Examples
    --------
    >>> from uavnoma import Scenario, TimedLink, evaluate
    >>> scenario = Scenario.random(users=2, uavs=1, seed=1, time_sharing=True)
    >>> links = [TimedLink(0, 0, 0, 0.1, turn=0, share=0.5), TimedLink(1, 0, 0, 0.1, 1, 0.5)]
    >>> round(evaluate(scenario, links).peak_power_w, 3)
    0.2
    """

    user: int
    uav: int
    subchannel: int
    power_w: float
    turn: int
    share: float


Allocation = tuple[Link | TimedLink, ...]


def as_allocation(scenario: Scenario, links: Iterable[Any]) -> Allocation:
    """Check that links refer to this scenario.

    A link is four values in `Link`'s order, or a mapping or object with `Link`'s names. With
    time-sharing it may have `TimedLink`'s six, and becomes one in any case.
    """
    links = getattr(links, "allocation", links)  # A result or an evaluation stands for its links.
    if not isinstance(links, Iterable) or isinstance(links, str | Mapping):
        raise InputError(f"an allocation must be a list of links, not {type(links).__name__}")
    counts = (len(scenario.users), len(scenario.uavs), scenario.radio.subchannels)
    allocation: list[Link | TimedLink] = []
    for position, given in enumerate(links):
        try:
            link = _as_link(given)
        except (KeyError, TypeError, ValueError, AttributeError):
            raise InputError(
                f"links[{position}]: needs whole numbers user, uav and subchannel, and a power_w"
                f"{', then a whole turn and a share' * scenario.radio.time_sharing}; "
                f"got {repr(given)[:100]}"
            ) from None
        for name, index, count in zip(Link._fields, link, counts, strict=False):
            if not 0 <= index < count:
                raise InputError(
                    f"links[{position}].{name}: must be between 0 and {count - 1}, not {index}"
                )
        if not abs(link.power_w) <= _MAX_POWER_W:
            raise InputError(f"links[{position}].power_w: {link.power_w} is not a usable power")
        if not 0 <= link.turn <= _MAX_TURN:
            raise InputError(f"links[{position}].turn: must be between 0 and {_MAX_TURN:,}")
        if not 0 <= link.share <= _MAX_SHARE:
            raise InputError(f"links[{position}].share: {link.share} is not a share of the time")
        if scenario.radio.time_sharing:
            allocation.append(link)
        elif (link.turn, link.share) == (0, 1):
            allocation.append(Link(*link[:4]))
        else:
            raise InputError(
                f"links[{position}]: has a turn or a share of the time, which needs ",
                scenario.radio.spec("time_sharing").ref(),
            )
    return tuple(allocation)


def _as_link(given: Any) -> TimedLink:
    if isinstance(given, Mapping):
        given = [*(given[name] for name in Link._fields), given.get("turn"), given.get("share")]
    elif not isinstance(given, Link | TimedLink) and hasattr(given, "power_w"):
        timing = (getattr(given, name, None) for name in ("turn", "share"))
        given = [*(getattr(given, name) for name in Link._fields), *timing]
    user, uav, subchannel, power_w, *rest = given
    turn, share = rest or (None, None)
    return TimedLink(
        operator.index(user),
        operator.index(uav),
        operator.index(subchannel),
        float(power_w),
        0 if turn is None else operator.index(turn),
        1.0 if share is None else float(share),
    )
