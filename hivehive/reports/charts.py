"""The report's drawings. They are SVG shapes, which print even where backgrounds do not."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby

import numpy as np

from hivehive.hotels.matching.geometry import Discs
from hivehive.hotels.terms import Look, is_range
from hivehive.reports.markup import Content, Html, data_url, tag
from hivehive.reports.material import Still
from hivehive.reports.words import Words
from hivehive.seasons.history import Brood
from hivehive.seasons.wire import WeatherDay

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

    def grid(self, top: float, bottom: float) -> Html:
        lines = (f"M{self.x(day):.1f} {top}V{bottom}" for day in (*self.months(), self.end))
        return tag("path.grid", d="".join(lines))

    def labels(self, words: Words, y: float) -> list[Html]:
        middles = ((self.x(day) + self.x(_next_month(day))) / 2 for day in self.months())
        return [
            tag("text.middle", words.month(day), x=x, y=y)
            for day, x in zip(self.months(), middles, strict=True)
        ]


def drawing(height: float, label: str | None, *content: Content, width: float = WIDTH) -> Html:
    """Without a label it is decoration."""
    told = {"role": "img", "aria_label": label} if label else {"aria_hidden": "true"}
    return tag("svg", content, viewBox=f"0 0 {width} {height}", **told)


def timeline_head(axis: Axis, photo_days: Sequence[date], words: Words) -> Html:
    ticks = "".join(f"M{axis.x(day):.1f} 19v8" for day in photo_days)
    return drawing(
        31,
        None,
        axis.labels(words, 11),
        axis.grid(0, 31),
        tag("text", words("timeline.photos"), x=0, y=27),
        tag("path.ticks", d=ticks),
    )


def timeline_row(axis: Axis, name: str, story: str, broods: Sequence[Brood], last: date) -> Html:
    """`last` is the day of the year's last photo of this hole."""
    bars = [piece for brood in broods for piece in _bar(axis, brood, last)]
    return drawing(ROW, story, axis.grid(0, ROW), tag("text.name", name, x=0, y=11), bars)


def swatch(kind: str) -> Html:
    shape = _diamond(11) if kind == "opened" else _piece(kind, 1, 21)
    return drawing(ROW, None, shape, width=22)


def _bar(axis: Axis, brood: Brood, last: date) -> Iterator[Html]:
    start, is_older = axis.x(brood.sealed_on), brood.sealed_on.year < last.year
    if brood.sealed_after and not is_older and is_range(brood.sealed_after, brood.sealed_on):
        yield _piece("sealing", axis.x(brood.sealed_after), start)
    kind = "older" if is_older or not brood.sealed_after else "sealed"
    if not (brood.opened_after and brood.opened_on and brood.opened_on <= last):
        yield _piece(kind, start, axis.x(last))
    elif is_range(brood.opened_after, brood.opened_on):
        yield _piece(kind, start, axis.x(brood.opened_after))
        yield _piece("opening", axis.x(brood.opened_after), axis.x(brood.opened_on))
    else:
        yield _piece(kind, start, axis.x(brood.opened_on))
        yield _diamond(axis.x(brood.opened_on))


def _piece(kind: str, left: float, right: float) -> Html:
    """Ranges are hatched in two directions, so that they differ in black and white too."""
    width = max(right - left, 2.0)
    slant = {"sealing": "9l4-7", "opening": "2l4 7"}.get(kind)
    starts = np.arange(left, left + width - 4, 4) if slant else ()
    hatching = "".join(f"M{x:.1f} 2m0 {slant}" for x in starts)
    bar = tag("rect", x=float(left), y=3, width=width, height=9)
    return tag(f"g.bar.{kind}", bar, tag("path", d=hatching) if hatching else None)


def _diamond(x: float) -> Html:
    return tag("path.diamond", d=f"M{x:.1f} 1.5l6 6-6 6-6-6z")


def temperature_chart(axis: Axis, days: Sequence[WeatherDay], words: Words) -> Html | None:
    """A band from each day's lowest to its highest. A day that is not whole is a gap."""
    whole = [day for day in days if day.whole]
    if not whole:
        return None
    lowest, highest = min(d.low_c or 0 for d in whole), max(d.high_c or 0 for d in whole)
    scale = _Scale.over(lowest, highest, height=130)
    bands = []
    for is_whole, group in groupby(days, key=lambda day: day.whole):
        if is_whole:
            run = list(group)
            outline = [(d, d.high_c) for d in run] + [(d, d.low_c) for d in reversed(run)]
            bands.append(f"M{_points(axis, scale, outline)}z")
    return _chart(axis, scale, words, "temperature", tag("path.warmth", d="".join(bands)))


def rain_chart(axis: Axis, days: Sequence[WeatherDay], words: Words) -> Html | None:
    known = [(day.date, day.rain_mm) for day in days if day.rain_mm is not None]
    if not known:
        return None
    scale = _Scale.over(0, max(rain for _, rain in known), height=70)
    width = 0.8 * (axis.x(axis.start + timedelta(1)) - LEFT)
    # A dry day leaves a line on the ground, and a day without a reading nothing.
    ground = scale.y(0)
    bars = "".join(
        f"M{axis.x(day):.1f} {ground:.1f}V{scale.y(rain) - 0.6:.1f}h{width:.1f}V{ground:.1f}z"
        for day, rain in known
    )
    return _chart(axis, scale, words, "rain", tag("path.rain", d=bars))


@dataclass(frozen=True)
class _Scale:
    ticks: range
    height: float

    @classmethod
    def over(cls, lowest: float, highest: float, height: float) -> "_Scale":
        least = (highest - lowest) / (height / 26)
        magnitude = 10 ** math.floor(math.log10(max(least, 1)))
        step = next(size * magnitude for size in (1, 2, 5, 10) if size * magnitude >= least)
        first = math.floor(lowest / step)
        last = max(math.ceil(highest / step), first + 1)
        return cls(range(first * step, last * step + 1, step), height)

    def y(self, value: float) -> float:
        return 8 + self.height * (self.ticks[-1] - value) / (self.ticks[-1] - self.ticks[0])


def _points(axis: Axis, scale: _Scale, values: list[tuple[WeatherDay, float | None]]) -> str:
    return " ".join(f"{axis.x(day.date):.1f} {scale.y(value or 0):.1f}" for day, value in values)


def _chart(axis: Axis, scale: _Scale, words: Words, name: str, shapes: Html) -> Html:
    bottom = scale.y(scale.ticks[0])
    lines = "".join(f"M{LEFT} {scale.y(tick):.1f}H{WIDTH - RIGHT}" for tick in scale.ticks)
    return drawing(
        bottom + 20,
        words(f"weather.{name}_chart"),
        tag("text.name", words(f"weather.{name}"), x=0, y=12),
        tag("text", words(f"weather.{name}_unit"), x=0, y=26),
        axis.grid(8, bottom),
        tag("path.grid", d=lines),
        (tag("text.end", words.number(t), x=LEFT - 5, y=scale.y(t) + 3.5) for t in scale.ticks),
        shapes,
        axis.labels(words, bottom + 14),
    )


def marked_photo(still: Still, jpeg: bytes | None, label: str) -> Html:
    """Without the photo, the marks alone are a plan of the hotel."""
    shot, (width, height) = still.shot, still.view.size
    left, top, across, down = np.array([hole.bbox for hole in still.holes]).reshape(-1, 4).T
    centres = (left + across / 2) * shot.width + 1j * (top + down / 2) * shot.height
    in_photo = Discs(centres.astype(np.complex128), across * shot.width / 2)
    circles = (shot.pose @ still.view.to_plane).inverse().apply(in_photo).circles()
    usual = float(np.median([circle.radius for circle in circles])) if circles else 0
    marks, numbers = [], []
    for hole, circle in zip(still.holes, circles, strict=True):
        marks.append(mark(hole.look, circle.x, circle.y, 1.12 * circle.radius))
        if usual >= NUMBERED_FROM * width:
            number = hole.nest_index if hole.named_by_size else hole.hole_number
            numbers.append(tag("text", number, x=circle.x, y=circle.y + circle.radius + 12))
    backdrop = tag("rect.blank", width=width, height=height)
    if jpeg:
        backdrop = tag("image", href=data_url("image/jpeg", jpeg), width=width, height=height)
    return drawing(height, label, backdrop, marks, tag("g.numbers", numbers), width=width)


def mark(look: Look, x: float, y: float, radius: float) -> Html:
    """The dashboard's: a ring, a hexagon if sealed, a diamond if opened."""
    corners = _CORNERS.get(look, 24)
    reach = radius / math.cos(math.pi / corners) ** 0.8
    angles = (math.tau * corner / corners for corner in range(corners))
    points = (f"{x + reach * math.sin(a):.1f} {y - reach * math.cos(a):.1f}" for a in angles)
    outline = f"M{' '.join(points)}z"
    return tag(f"g.mark.{look}", tag("path.halo", d=outline), tag("path", d=outline))


def _next_month(day: date) -> date:
    return (day.replace(day=28) + timedelta(4)).replace(day=1)
