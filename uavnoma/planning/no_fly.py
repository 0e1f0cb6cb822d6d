"""No-fly zones: which sites are clear of them, the nearest that is, and routes round them."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from uavnoma.model.nodes import Name
from uavnoma.model.origin import Origin
from uavnoma.model.units import Floats
from uavnoma.schema.fields import Record, declare

_Metres = Annotated[float, Field(ge=-3e7, le=3e7)]
Ring = Annotated[tuple[tuple[_Metres, _Metres], ...], Field(min_length=3)]

_SLACK_M = 0.05  # Sites are rounded to the centimetre, which must not take them over an edge.
_ROUTE_DETAIL_M = 2.0  # The first tolerance tried for an outline that has too many corners
_MOST_CORNERS = 400


class NoFlyZone(Record):
    """A polygon over which no UAV may hover, at any altitude."""

    noun = "no-fly zone"

    outline_m: Ring = declare(..., "Outline", "Its corners, as x and y.", unit="m")
    holes_m: tuple[Ring, ...] = declare((), "Holes", "Parts inside it that are free.", unit="m")
    name: Name | None = declare(None, "Name", "Shown on maps and in messages.")
    origin: Origin | None = declare(
        None, "Origin", "Where on Earth x = y = 0 lies, if it was read from a map."
    )


class RestrictedArea:
    """The union of some zones, and a margin that UAVs keep from it."""

    def __init__(self, zones: Sequence[NoFlyZone], margin_m: float = 0.0) -> None:
        self._margin_m = margin_m
        self._zones = shapely.union_all([valid_polygon(z.outline_m, z.holes_m) for z in zones])
        shapely.prepare(self._zones)
        self._edge = _grown(self._zones, margin_m + _SLACK_M).boundary

    def clear(self, points_m: Floats) -> NDArray[np.bool_]:
        """[point]: whether it is further than the margin from every zone."""
        points = shapely.points(np.reshape(points_m, (-1, 2)))
        return np.asarray(~shapely.dwithin(self._zones, points, self._margin_m))

    def distance_m(self, points_m: Floats) -> Floats:
        """[point]: how far it is from the nearest zone."""
        return np.asarray(shapely.distance(self._zones, shapely.points(points_m)))

    def depth_m(self, points_m: Floats) -> Floats:
        """[point]: no clear place is nearer to it than this."""
        points = shapely.points(points_m)
        inside_m = shapely.distance(self._zones.boundary, points) + self._margin_m
        return np.where(shapely.intersects(self._zones, points), inside_m, 0.0)

    def tangents(self, points_m: Floats) -> tuple[Floats, Floats]:
        """For clear points, [point, 2]: the direction away from the nearest zone, and [point]: the
        room left towards it."""
        ways = shapely.shortest_line(shapely.points(points_m), self._zones)
        away_m = points_m - shapely.get_coordinates(ways)[1::2]
        distance_m = np.maximum(np.hypot(*away_m.T), _SLACK_M)
        return away_m / distance_m[:, None], distance_m - self._margin_m

    def nearest_clear(self, points_m: Floats) -> Floats:
        """[point, 2]: each point, or if it is not clear the nearest place that is."""
        points_m = np.array(points_m, dtype=np.float64)
        if (blocked := ~self.clear(points_m)).any():
            ways_out = shapely.shortest_line(shapely.points(points_m[blocked]), self._edge)
            points_m[blocked] = shapely.get_coordinates(ways_out)[1::2]
        return points_m

    def route(self, start_m: Floats, end_m: Floats) -> Floats | None:
        """[corner, 2]: a short way that crosses no zone, or None if they close one end in.

        Dijkstra's method on the visibility graph of the zones that get in the way.
        """
        route_m: Floats | None = np.array([start_m, end_m], dtype=np.float64)
        parts = shapely.get_parts(self._zones)
        in_the_way = np.zeros(len(parts), dtype=np.bool_)
        while route_m is not None:
            crossed = shapely.intersects(parts, shapely.LineString(route_m)) & ~in_the_way
            if not crossed.any():
                break
            in_the_way |= crossed
            route_m = self._route_round(shapely.union_all(parts[in_the_way]), start_m, end_m)
        return route_m

    def _route_round(self, zones: Any, start_m: Floats, end_m: Floats) -> Floats | None:
        from scipy.sparse.csgraph import dijkstra  # Slow to load.

        outline, detail_m = _grown(zones, self._margin_m + _SLACK_M), _ROUTE_DETAIL_M
        while (count := shapely.get_num_coordinates(outline)) > _MOST_CORNERS:
            outline = _grown(zones, self._margin_m + 2 * detail_m).simplify(detail_m)
            detail_m *= 2
            if shapely.get_num_coordinates(outline) == count:
                break
        nodes_m = np.vstack([start_m, end_m, np.unique(shapely.get_coordinates(outline), axis=0)])
        first, second = np.triu_indices(len(nodes_m), 1)
        legs = shapely.linestrings(np.stack([nodes_m[first], nodes_m[second]], axis=1))
        shapely.prepare(zones)
        lengths_m = np.zeros((len(nodes_m),) * 2)  # 0 stands for no leg.
        lengths_m[first, second] = shapely.length(legs) * ~shapely.intersects(zones, legs)
        _, previous = dijkstra(lengths_m, directed=False, indices=0, return_predecessors=True)
        path = [1]
        while path[-1] > 0:
            path.append(int(previous[path[-1]]))
        return nodes_m[path[::-1]] if path[-1] == 0 else None


@lru_cache(maxsize=4)
def restricted_area(zones: tuple[NoFlyZone, ...], margin_m: float) -> RestrictedArea:
    """The same, shared by the many fleets and sets of users that one search tries."""
    return RestrictedArea(zones, margin_m)


def valid_polygon(outline: ArrayLike, holes: Sequence[ArrayLike]) -> Any:
    """A shape that holds all that the outline encloses, even if it crosses itself."""
    polygon = shapely.Polygon(outline, holes)
    return shapely.make_valid(polygon, method="structure", keep_collapsed=False)


def _grown(shape: Any, distance_m: float) -> Any:
    # Mitred corners lie outside the true offset, where the chords of round ones would cut it.
    return shape.buffer(distance_m, join_style="mitre", mitre_limit=2)
