"""The steps that keep fewer points, as the command line and the dashboard apply them."""

from dataclasses import dataclass

from uavnoma.formats.points.point_set import Points, Position


@dataclass(frozen=True)
class Selection:
    """A crop, then the nearest points, then a sample. None leaves a step out."""

    around: Position | None = None
    radius_m: float | None = None
    nearest: int | None = None
    sample: int | None = None
    uavs_nearest: int | None = None
    seed: int = 0

    def apply(
        self, users: Points | None, uavs: Points | None
    ) -> tuple[Points | None, Points | None]:
        """Both sets of points, measured from one place: by default the users' centre."""
        around = self.around
        if users:
            around = users.centre if around is None else around
            users = self._near(users, around, self.nearest)
            if self.sample is not None:
                users = users.sample(self.sample, self.seed)
        # Points in different terms cannot share a place; building a scenario explains that.
        if uavs and (not users or users.geographic == uavs.geographic):
            uavs = self._near(uavs, uavs.centre if around is None else around, self.uavs_nearest)
        return users, uavs

    def _near(self, points: Points, around: Position, count: int | None) -> Points:
        if self.radius_m is not None:
            points = points.within(self.radius_m, around)
        return points if count is None else points.nearest(count, around)
