"""Where one scenario's UAVs may hover. Sites are arrays [uav, 3] of x, y and altitude."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from uavnoma.model.channel import Channel
from uavnoma.model.clustering import keep_apart
from uavnoma.model.geometry import ground_distances_m, positions_m
from uavnoma.model.network import Network, network_of
from uavnoma.model.nodes import Uav
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats, Ints
from uavnoma.planning.no_fly import RestrictedArea, restricted_area
from uavnoma.planning.plan import PlacementOptions
from uavnoma.wording import counted, listed

_STEP_M = 1e-4  # The channel's slopes come from differences, so its formula stays in one place.
_GROUND_STEPS_M, _ALTITUDE_STEPS_M = _STEP_M * np.eye(3)[1:, :, None, None]
_USEFUL_RANGE = 3  # In altitudes. From further off, a UAV is below 20 degrees of elevation.


@dataclass(frozen=True)
class Airspace:
    """A scenario whose UAVs are free to move within the options' limits, unless pinned."""

    scenario: Scenario
    options: PlacementOptions

    @cached_property
    def users_m(self) -> Floats:
        """[user, 2]: where the users are."""
        return positions_m(self.scenario.users)

    @cached_property
    def given_m(self) -> Floats:
        """The scenario's own sites, allowed or not."""
        return np.array([(uav.x_m, uav.y_m, uav.altitude_m) for uav in self.scenario.uavs])

    @cached_property
    def pinned(self) -> NDArray[np.bool_]:
        """[uav]: whether it stays as given. No limit applies to it, as it may be a mast."""
        return np.array([uav.pinned for uav in self.scenario.uavs])

    @cached_property
    def pairs(self) -> tuple[Ints, Ints]:
        """The pairs of UAVs that must keep the separation."""
        first, second = np.triu_indices(len(self.given_m), 1)
        movable = ~(self.pinned[first] & self.pinned[second])
        return first[movable], second[movable]

    @cached_property
    def restricted(self) -> RestrictedArea | None:
        """The no-fly zones with their margin, if there are any."""
        zones = self.options.no_fly
        return restricted_area(zones, self.options.no_fly_margin_m) if zones else None

    @cached_property
    def keep_off_m(self) -> Floats:
        """[user]: no allowed site is nearer to it than this over the ground."""
        if self.restricted is None:
            return np.zeros(len(self.users_m))
        return self.restricted.depth_m(self.users_m)

    @cached_property
    def limits_m(self) -> tuple[Floats, Floats]:
        """[uav, 3] twice: the lowest and the highest value of each coordinate."""
        axis, options = Uav.spec("x_m"), self.options
        low_m, high_m = (
            np.tile(np.array([edge_m, edge_m, altitude_m], dtype=float), (len(self.given_m), 1))
            for edge_m, altitude_m in (
                (axis.low, options.min_altitude_m),
                (axis.high, options.max_altitude_m),
            )
        )
        if options.fixed_altitude:
            low_m[:, 2] = high_m[:, 2] = self.given_m[:, 2]
        low_m[self.pinned] = high_m[self.pinned] = self.given_m[self.pinned]
        return low_m, high_m

    def allows(self, sites_m: Floats) -> bool:
        """Whether the sites keep the altitude range, the separation and the no-fly zones."""
        low_m, high_m = self.limits_m
        apart_m = ground_distances_m(sites_m[:, :2], sites_m[:, :2])
        return bool(
            np.all((low_m <= sites_m) & (sites_m <= high_m))
            and np.all(apart_m[self.pairs] >= self.options.min_separation_m)
            and (self.restricted is None or self.restricted.clear(sites_m[~self.pinned, :2]).all())
        )

    def admit(self, sites_m: Floats) -> Floats:
        """Allowed sites near these, to the centimetre.

        Without altitudes, they are a fresh start: the given altitudes apply, and each pinned UAV
        takes the place of the site nearest to it.
        """
        if sites_m.shape[1] == 2:
            sites_m = np.column_stack([self._nearest_to_pinned(sites_m), self.given_m[:, 2]])
        admitted_m = sites_m.round(2)
        admitted_m[~self.pinned, :2] = keep_apart(
            sites_m[~self.pinned, :2],
            self.options.min_separation_m,
            self.given_m[self.pinned, :2],
            self.restricted.nearest_clear if self.restricted else None,
        )
        return np.clip(admitted_m, *self.limits_m)

    def why_not_given(self) -> str:
        """The note for given sites that are not allowed."""
        if self.restricted and not self.restricted.clear(self.given_m[~self.pinned, :2]).all():
            return "Some of the given sites are in a no-fly zone, or within its margin."
        return "The given sites break the altitude range or the separation."

    @property
    def no_useful_site(self) -> bool:
        """Whether the zones keep UAVs far from every user."""
        return bool(self.keep_off_m.min() > _USEFUL_RANGE * self.limits_m[1][:, 2].max())

    def no_fly_notes(self, *, short: bool) -> tuple[str, ...]:
        """How far the zones keep UAVs from users, for a plan that falls `short` or does not."""
        notes = []
        if covered := int(np.count_nonzero(self.keep_off_m)):
            least_m, most_m = self.keep_off_m.min(), self.keep_off_m.max()
            note = (
                f"No-fly zones cover {covered:,} of {counted(len(self.users_m), 'user')}, and keep "
                f"UAVs up to {most_m:,.0f} m from them."
            )
            if short and self.no_useful_site:
                note = (
                    "The no-fly zones leave no useful site: they keep UAVs at least "
                    f"{least_m:,.0f} m from every user."
                )
            if short:
                note += " Seek permission to fly nearer, fly higher, or pin a site on the ground."
            notes.append(note)
        if self.restricted:
            inside = self.pinned & (self.restricted.distance_m(self.given_m[:, :2]) == 0)
            if names := [self.scenario.uav_label(int(uav)) for uav in np.flatnonzero(inside)]:
                notes.append(f"Pinned in a no-fly zone, and so not to be flown: {listed(names)}.")
        return tuple(notes)

    def only(self, users: Iterable[int]) -> "Airspace":
        """The airspace with these users alone."""
        kept = tuple(self.scenario.users[user] for user in users)
        return Airspace(self.scenario.model_copy(update={"users": kept}), self.options)

    def scenario_at(self, sites_m: Floats) -> Scenario:
        """The scenario with its UAVs at these sites."""
        uavs = tuple(
            uav.model_copy(update={"x_m": x_m, "y_m": y_m, "altitude_m": altitude_m})
            for uav, (x_m, y_m, altitude_m) in zip(
                self.scenario.uavs, sites_m.tolist(), strict=True
            )
        )
        return self.scenario.model_copy(update={"uavs": uavs})

    def network_at(self, sites_m: Floats) -> Network:
        """The scenario's arrays with its UAVs at these sites."""
        return network_of(self.scenario_at(sites_m))

    def log_gains(self, sites_m: Floats) -> tuple[Floats, Floats]:
        """[user, uav] log gains from these sites, and their slopes [coordinate, user, uav]."""
        offset_m = sites_m.T[:2, None] - self.users_m.T[..., None]
        ground_m = np.hypot(*offset_m) + 1e-30
        here, further, higher = np.log(
            self._channel.uav_gain(ground_m + _GROUND_STEPS_M, sites_m[:, 2] + _ALTITUDE_STEPS_M)
        )
        rise = np.concatenate([offset_m / ground_m * (further - here), [higher - here]])
        return here, rise / _STEP_M

    @cached_property
    def _channel(self) -> Channel:
        return Channel(self.scenario)

    def _nearest_to_pinned(self, ground_m: Floats) -> Floats:
        """The same sites, in an order that gives the pinned UAVs those nearest to them."""
        from scipy.optimize import linear_sum_assignment  # Slow to load.

        distances_m = ground_distances_m(self.given_m[self.pinned, :2], ground_m)
        order = np.zeros(len(ground_m), dtype=np.int64)
        order[self.pinned] = linear_sum_assignment(distances_m)[1]
        order[~self.pinned] = np.setdiff1d(np.arange(len(ground_m)), order[self.pinned])
        return ground_m[order]
