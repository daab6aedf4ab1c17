"""The geometry of the report's drawings, which `templates/drawings.svg.jinja` turns into SVG."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np

from hivehive.hotels.history.broods import Brood
from hivehive.hotels.matching.geometry import Discs
from hivehive.hotels.terms import Look, is_range
from hivehive.reports.material import Still
from hivehive.seasons.wire import WeatherDay
from hivehive.vision.holes import Circle

WIDTH, LEFT, RIGHT = 720, 112, 10
ROW = 15
# A hole's radius, as a share of the photo's width, from which its number fits beneath it.
NUMBERED_FROM = 0.012
_CORNERS: dict[Look, int] = {"sealed": 6, "unconfirmed": 6, "opened": 4}


@dataclass(frozen=True)
class Axis:
    """Whole months of one year, up to the day before `end`."""

    start: date
    end: date

    @classmethod
    def around(cls, first: date, last: date) -> "Axis":
        return cls(first.replace(day=1), _next_month(last))

    def x(self, day: date) -> float:
        share = min(max((day - self.start) / (self.end - self.start), 0), 1)
        return LEFT + share * (WIDTH - LEFT - RIGHT)

    def months(self) -> list[date]:
        last = (self.end - timedelta(1)).month
        return [self.start.replace(month=month) for month in range(self.start.month, last + 1)]

    def month_middles(self) -> list[tuple[date, float]]:
        return [(day, (self.x(day) + self.x(_next_month(day))) / 2) for day in self.months()]

    def grid(self, top: float, bottom: float) -> str:
        return "".join(f"M{self.x(day):.1f} {top}V{bottom}" for day in (*self.months(), self.end))


@dataclass(frozen=True)
class Scale:
    """A chart's vertical axis."""

    ticks: range
    height: float

    @classmethod
    def over(cls, lowest: float, highest: float, height: float) -> "Scale":
        least = (highest - lowest) / (height / 26)
        magnitude = 10 ** math.floor(math.log10(max(least, 1)))
        step = next(size * magnitude for size in (1, 2, 5, 10) if size * magnitude >= least)
        first = math.floor(lowest / step)
        last = max(math.ceil(highest / step), first + 1)
        return cls(range(first * step, last * step + 1, step), height)

    def y(self, value: float) -> float:
        return 8 + self.height * (self.ticks[-1] - value) / (self.ticks[-1] - self.ticks[0])

    def grid(self) -> str:
        return "".join(f"M{LEFT} {self.y(tick):.1f}H{WIDTH - RIGHT}" for tick in self.ticks)


class Chart(NamedTuple):
    scale: Scale
    path: str


class Bar(NamedTuple):
    """A piece of a hole's row in the timeline. An opening on a known day is a point."""

    kind: Literal["sealed", "older", "sealing", "opened", "opening"]
    left: float
    right: float

    @property
    def width(self) -> float:
        return max(self.right - self.left, 2)

    @property
    def hatching(self) -> str:
        """Ranges are hatched in two directions, so that they differ in black and white too."""
        slant = {"sealing": "9l4-7", "opening": "2l4 7"}.get(self.kind)
        starts = np.arange(self.left, self.left + self.width - 4, 4) if slant else ()
        return "".join(f"M{x:.1f} 2m0 {slant}" for x in starts)


def bars_of(axis: Axis, brood: Brood, last: date) -> Iterator[Bar]:
    """`last` is the day of the year's last photo of this hole."""
    start, is_older = axis.x(brood.sealed_on), brood.sealed_on.year < last.year
    if brood.sealed_after and not is_older and is_range(brood.sealed_after, brood.sealed_on):
        yield Bar("sealing", axis.x(brood.sealed_after), start)
    plug = Bar("older" if is_older or not brood.sealed_after else "sealed", start, axis.x(last))
    if not (brood.opened_after and brood.opened_on and brood.opened_on <= last):
        yield plug
    elif is_range(brood.opened_after, brood.opened_on):
        yield plug._replace(right=axis.x(brood.opened_after))
        yield Bar("opening", axis.x(brood.opened_after), axis.x(brood.opened_on))
    else:
        yield plug._replace(right=axis.x(brood.opened_on))
        yield Bar("opened", axis.x(brood.opened_on), axis.x(brood.opened_on))


def temperature_chart(axis: Axis, days: Sequence[WeatherDay]) -> Chart | None:
    """A band from each day's lowest to its highest. A day that is not whole is a gap."""
    days = [day for day in days if axis.start <= day.date < axis.end]
    whole = [day for day in days if day.whole]
    if not whole:
        return None
    lowest, highest = min(d.low_c or 0 for d in whole), max(d.high_c or 0 for d in whole)
    scale = Scale.over(lowest, highest, height=130)
    bands = []
    for is_whole, group in groupby(days, key=lambda day: day.whole):
        if is_whole:
            run = list(group)
            outline = [(d, d.high_c) for d in run] + [(d, d.low_c) for d in reversed(run)]
            bands.append(f"M{_points(axis, scale, outline)}z")
    return Chart(scale, "".join(bands))


def rain_chart(axis: Axis, days: Sequence[WeatherDay]) -> Chart | None:
    days = [day for day in days if axis.start <= day.date < axis.end]
    known = [(day.date, day.rain_mm) for day in days if day.rain_mm is not None]
    if not known:
        return None
    scale = Scale.over(0, max(rain for _, rain in known), height=70)
    width = 0.8 * (axis.x(axis.start + timedelta(1)) - LEFT)
    # A dry day leaves a line on the ground, and a day without a reading nothing.
    ground = scale.y(0)
    bars = "".join(
        f"M{axis.x(day):.1f} {ground:.1f}V{scale.y(rain) - 0.6:.1f}h{width:.1f}V{ground:.1f}z"
        for day, rain in known
    )
    return Chart(scale, bars)


def _points(axis: Axis, scale: Scale, values: list[tuple[WeatherDay, float | None]]) -> str:
    return " ".join(f"{axis.x(day.date):.1f} {scale.y(value or 0):.1f}" for day, value in values)


def circles_in(still: Still) -> list[Circle]:
    """Where its holes lie in the aligned photo."""
    shot = still.shot
    left, top, across, down = np.array([hole.bbox for hole in still.holes]).reshape(-1, 4).T
    centres = (left + across / 2) * shot.width + 1j * (top + down / 2) * shot.height
    in_photo = Discs(centres.astype(np.complex128), across * shot.width / 2)
    return (shot.pose @ still.view.to_plane).inverse().apply(in_photo).circles()


def have_room_for_numbers(circles: Sequence[Circle], width: float) -> bool:
    radii = [circle.radius for circle in circles]
    return bool(radii) and float(np.median(radii)) >= NUMBERED_FROM * width


def mark_outline(look: Look, x: float, y: float, radius: float) -> str:
    """As in the dashboard: a ring, a hexagon if sealed, a diamond if opened."""
    corners = _CORNERS.get(look, 24)
    reach = radius / math.cos(math.pi / corners) ** 0.8
    angles = (math.tau * corner / corners for corner in range(corners))
    points = (f"{x + reach * math.sin(a):.1f} {y - reach * math.cos(a):.1f}" for a in angles)
    return f"M{' '.join(points)}z"


def _next_month(day: date) -> date:
    return (day.replace(day=28) + timedelta(4)).replace(day=1)
