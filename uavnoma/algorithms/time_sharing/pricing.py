"""The most that one subchannel can earn at given multipliers, by monotonic branch and bound.

A slot earns what its best turn does. That rises with the slot's own power and falls with the
others', so on a box of powers it is at most its value with its own highest and the others' lowest.
Powers here are shares of each UAV's budget, and earnings are for 1 MHz.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uavnoma.model.rate_models import (
    ATTENUATED_LEAST_SINR,
    ATTENUATED_MOST_BITS,
    ATTENUATION,
    RateModel,
)
from uavnoma.model.units import Floats, Ints

Singles = NDArray[np.float32]

LAYERS = np.array([0, 1e-4, 3e-3, 0.03, 0.2, 1])  # Of a turn's power, for the bound on NOMA
_ROUND_UP = 1 + 1e-5  # Far more than single precision loses in a sum of a few positive terms
_DOMINATORS = 400  # How many of a UAV's strongest users are compared with the rest
_CHUNK = 60_000  # Array entries at a time, which stay in the cache


class Boxes(NamedTuple):
    """Boxes of powers [box, uav], with what each earns at most and the UAV to split it on."""

    low: Floats
    high: Floats
    most: Floats
    axis: Ints

    def where(self, chosen: Ints) -> "Boxes":
        """Some of the boxes."""
        return Boxes._make(column[chosen] for column in self)


@dataclass(frozen=True, eq=False)
class Priced:
    """A proved limit on the earnings, and the boxes that hold it up."""

    most: float
    boxes: Boxes
    is_tight: bool  #: Whether some powers earn that much, to within the tolerance


class Block:
    """Some UAVs on subchannels that are priced as one. Other UAVs are taken to be silent."""

    def __init__(
        self,
        uavs: Ints,
        mhz: float,
        count: int,
        signal: Floats,
        heard: Floats,
        model: RateModel,
        seats: int,
    ) -> None:
        """`signal` and `heard` [uav, user] bound the SNR at full power from above and below."""
        self.uavs, self.mhz, self.count, self._model, self._seats = uavs, mhz, count, model, seats
        # For each UAV, own power / SINR = (the others' powers, 1) @ relative.
        self._relative: list[Singles] = []
        self._dominates: list[tuple[Ints, NDArray[np.bool_]]] = []
        self._reaches = signal > 0
        for place, own in enumerate(signal):
            relative = np.vstack([heard, np.ones(len(own))]) / own.clip(1e-30)
            relative[place] = 0
            relative = relative.clip(max=1e30).astype(np.float32)
            strongest = np.argsort(-own, kind="stable")[: min(_DOMINATORS, np.count_nonzero(own))]
            dominates = own[strongest, None] > own
            for row in relative:
                dominates &= row[strongest, None] <= row
            self._relative.append(relative)
            self._dominates.append((strongest, dominates))

    @property
    def layers(self) -> int:
        """How many rates `rates` gives for each slot."""
        return 1 if self._seats == 1 else len(LAYERS) - 1

    def rates(self, own: Floats, others: Floats) -> Floats:
        """[uav, point * layer, user] in bit/s/Hz, for choosing multipliers. It proves nothing."""
        others = np.c_[others, np.ones(len(others))]
        sinr = np.stack(
            [own[:, [place]] / (others @ relative) for place, relative in enumerate(self._relative)]
        )
        sinr *= self._reaches[:, None]
        if self._seats == 1:
            return self._model.bits(sinr)
        bits = np.diff(np.log2(1 + sinr[:, :, None] * LAYERS[:, None]), axis=2)
        return np.asarray(self._model.shannon_factor * bits.reshape(len(sinr), -1, sinr.shape[2]))

    def price(self, worth: Floats, power_price: Floats, work: float, tolerance: float) -> Priced:
        """Bound `sum over UAVs of (its best turn's worth * rates - power_price * power)`.

        `worth` is [uav, user] and not negative. The highest boxes are split first.
        """
        size, scale = len(self.uavs), max(worth.max(), 1e-300)
        rivals = [self._rivals(place, worth[place] / scale) for place in range(size)]
        power_price = power_price / scale
        cost = (sum(len(each[0]) for each in rivals) + 30 * size) * min(self._seats, 2)

        def bounded(low: Floats, high: Floats) -> Boxes:
            return self._bound(rivals, power_price, low, high)

        # Scaling all powers up raises every SINR, so if power is free, some UAV sends all of its.
        low = np.zeros((1, size)) if power_price.any() else np.eye(size)
        boxes, reached = bounded(low, np.ones(low.shape)), 0.0
        top = float(boxes.most[0])
        while work > 0:
            top, enough = float(boxes.most.max()), reached + tolerance * (reached + 1e-3 * top)
            live = np.flatnonzero(boxes.most > enough)
            if not len(live):
                break
            count = min(len(live), max(32, len(boxes.most) // 8))
            chosen = live[np.argpartition(-boxes.most[live], count - 1)[:count]]
            low, high, _, axis = boxes.where(chosen)
            centre = np.sqrt(low[:16] * high[:16])
            reached = max(reached, float(bounded(centre, centre).most.max()))

            where = np.arange(count), axis
            middle = np.where(low[where] > 0, np.sqrt(low[where] * high[where]), high[where] / 10)
            upper_low, lower_high = low.copy(), high.copy()
            upper_low[where] = lower_high[where] = middle
            halves = bounded(np.r_[low, upper_low], np.r_[lower_high, high])
            kept = np.ones(len(boxes.most), dtype=np.bool_)
            kept[chosen] = False
            boxes = Boxes._make(
                np.r_[old[kept], new] for old, new in zip(boxes, halves, strict=True)
            )
            work -= 2 * count * cost + 30_000 * size
        top = float(boxes.most.max())
        return Priced(top * scale, boxes, work > 0)

    def _rivals(self, place: int, worth: Floats) -> tuple[Singles, Singles]:
        """The worth and gains of a UAV's users, but for those that another beats at any powers."""
        strongest, dominates = self._dominates[place]
        beaten = (dominates & (worth[strongest, None] >= worth)).any(axis=0)
        kept = np.flatnonzero(~beaten & (worth > 0) & self._reaches[place])
        return worth[kept].clip(1e-20).astype(np.float32), self._relative[place][:, kept]

    def _bound(
        self, rivals: list[tuple[Singles, Singles]], power_price: Floats, low: Floats, high: Floats
    ) -> Boxes:
        most, slack = -(low @ power_price), (high - low) * power_price
        others = np.c_[low, np.ones(len(low))].astype(np.float32)
        for place, (worth, relative) in enumerate(rivals):
            if not len(worth):
                continue
            own = (high[:, [place]] * _ROUND_UP).clip(1e-30).astype(np.float32)
            earned, best = np.empty(len(low)), np.empty(len(low), dtype=np.intp)
            rows = max(1, _CHUNK // len(worth))
            for start in range(0, len(low), rows):
                part = slice(start, start + rows)
                earned[part], best[part] = self._best_turn(
                    worth, own[part], others[part] @ relative
                )
            most += earned * _ROUND_UP

            # What each UAV's range of powers is worth to the best user, to choose the next split.
            gains = relative[:, best].T.astype(np.float64)
            heard = (gains * others).sum(axis=1, keepdims=True)
            sinr = own / heard
            worse = own / (heard + gains[:, :-1] * (high - low))
            worse[:, place] = low[:, place] / heard[:, 0]
            slack += earned[:, None] * (1 - np.log1p(worse) / np.log1p(sinr))
        return Boxes(low, high, most, slack.argmax(axis=1))

    def _best_turn(self, worth: Singles, own: Singles, heard: Singles) -> tuple[Floats, Ints]:
        """[box]: the most that a turn earns, and the user who earns most alone."""
        earned = single_precision_bits(self._model, own / heard)
        earned *= worth
        best = earned.argmax(axis=1)
        alone = earned[np.arange(len(best)), best].astype(np.float64)
        if self._seats == 1:
            return alone, best
        # 1 / (the best worth of the power at depth z) is concave in z, so chords are below it.
        with np.errstate(over="ignore"):
            depth = [((heard + own * np.float32(z)) / worth).min(axis=1) for z in LAYERS]
        inverse = np.array(depth, dtype=np.float64).clip(max=1e38)
        rise = np.maximum(inverse[1:] / inverse[:-1] - 1, 1e-12)
        nats = own[:, 0] * (np.diff(LAYERS) @ (np.log1p(rise) / rise / inverse[:-1]))
        return np.minimum(self._model.shannon_factor * nats / np.log(2), self._seats * alone), best


def single_precision_bits(model: RateModel, sinr: Singles) -> Singles:
    """`model.bits`, several times faster."""
    if model.name == "cqi":
        return model.bits(sinr).astype(np.float32)
    bits = np.log1p(sinr)
    bits *= np.float32((ATTENUATION if model.name == "attenuated" else 1) / np.log(2))
    if model.name == "attenuated":
        np.minimum(bits, np.float32(ATTENUATED_MOST_BITS), out=bits)
        bits *= sinr >= ATTENUATED_LEAST_SINR
    return bits
