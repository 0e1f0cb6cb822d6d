"""Where one scenario's UAVs may hover. Sites are arrays [uav, 3] of x, y and altitude."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uavnoma.model.geometry import ground_distances_m, positions_m
from uavnoma.model.network import Network, network_of
from uavnoma.model.nodes import Uav
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats
from uavnoma.planning.plan import PlacementOptions
from uavnoma.planning.sites import keep_apart


@dataclass(frozen=True)
class Airspace:
    """A scenario whose UAVs are free to move within the options' limits."""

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
        return low_m, high_m

    def allows(self, sites_m: Floats) -> bool:
        """Whether the sites keep the altitude range and the separation."""
        low_m, high_m = self.limits_m
        apart_m = ground_distances_m(sites_m[:, :2], sites_m[:, :2])
        return bool(
            np.all((low_m <= sites_m) & (sites_m <= high_m))
            and np.all(apart_m[np.triu_indices(len(sites_m), 1)] >= self.options.min_separation_m)
        )

    def admit(self, sites_m: Floats) -> Floats:
        """Allowed sites near these, to the centimetre. Without altitudes, the given ones apply."""
        altitudes_m = sites_m[:, 2] if sites_m.shape[1] > 2 else self.given_m[:, 2]
        ground_m = keep_apart(sites_m[:, :2], self.options.min_separation_m)
        return np.clip(np.column_stack([ground_m, altitudes_m.round(2)]), *self.limits_m)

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
