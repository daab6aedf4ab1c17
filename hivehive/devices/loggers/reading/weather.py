"""The columns that a hotel takes as its weather: the air's temperature, the wind and the rain.

A wrong one would spoil degree days and flight hours unseen, so whatever is not plain is asked.
"""

import re
from dataclasses import dataclass
from datetime import timedelta
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from hivehive.core.wording import Message
from hivehive.devices.loggers.reading.headings import Maker
from hivehive.devices.loggers.wire import Choices, Question, RainKind, SkipReason
from hivehive.measurements.metrics import any_word, cloudburst_mm, metric_name
from hivehive.measurements.units import Unit, words

Values = NDArray[np.float64]

AIR, WIND, RAIN = "temperature_c", "wind_speed_m_s", "precipitation_mm"
# For each metric, the choice that names its column, or says that there is none.
OPTIONS = {AIR: "air", WIND: "wind", RAIN: "rain"}
NONE = "none"

_HOUR_MS = 3_600_000
_OUTDOOR = any_word(r"out\w*|au(?:ß|ss)en\w*|ext[eé]rieure?|buiten\w*|air|luft\w*|ambient")
_ELSEWHERE = any_word(
    r"nest\w*|nist\w*|cavity|tube|brood|hive|globe|leaf|canopy|sky|snow|road|case|enclosure|box"
    r"|gehäuse\w*|internal|frost|compost|kompost\w*|fridge|freezer|room|raum\w*|greenhouse|gewächs\w*"
)
_HEIGHT = re.compile(r"(\d+(?:[.,]\d+)?) ?(c?m)(?![a-z/²])", re.IGNORECASE)
# Where weather services measure, in metres above the ground.
_USUAL_HEIGHTS = {AIR: (1, 2), WIND: (2, 10)}
_TIPS = any_word(r"^events?(?! (?:rain|id|code|type))|tips?|tipping|wippen?")
_COUNTED = any_word(r"counts?|counter|pulses?|impulse?|clicks?")
_NO_AMOUNT = any_word(
    r"(?:hour|dai|week|month|year)ly\w*|events?|total\w*|accum\w*|cumul\w*|today|day|week|month"
    r"|year|24 h\w*|storm|season|rate|intensity|hour|gesamt\w*|stunde|tag\w*|wochen?|monat|jahre?"
)


@dataclass
class FileSeries:
    """In order of time. `raw` are the file's numbers in `unit`, and `values` are the metric's."""

    heading: str
    # The heading, with a maker's code spelled out and the unit of its cells.
    name: str
    metric: str
    quantity: str | None
    unit: Unit | None
    number: int | None
    # Whether the owner gave the metric, or the heading is the metric itself.
    is_named: bool
    # Whether it takes the metric before other columns: by the owner's choice, or as the plain one.
    is_chosen: bool
    skipped: SkipReason | None
    times_ms: NDArray[np.int64]
    values: Values
    raw: Values


def chosen_metric(heading: str, choices: Choices) -> str | None:
    return next((m for m, option in OPTIONS.items() if getattr(choices, option) == heading), None)


def counts_tips(name: str) -> bool:
    return bool(_TIPS.search(words(name)))


def rank(series: FileSeries) -> int:
    """0 at the usual height, 1 outdoors, 2 if the heading says neither, 3 somewhere else."""
    if _ELSEWHERE.search(words(series.name)):
        return 3
    height = _HEIGHT.search(series.name)
    if height and series.metric in _USUAL_HEIGHTS:
        metres = float(height[1].replace(",", ".")) / (100 if height[2].lower() == "cm" else 1)
        lowest, highest = _USUAL_HEIGHTS[series.metric]
        is_depth = series.name[: height.start()].endswith((" -", "(-"))
        return 0 if lowest <= metres <= highest and not is_depth else 3
    return 1 if _OUTDOOR.search(words(series.name)) else 2


def choose_columns(
    kept: list[FileSeries], choices: Choices, maker: Maker, questions: list[Question]
) -> None:
    """Marks the series that are plain as chosen, and asks about the others."""
    for metric, what in (
        (AIR, Message("the air's temperature")),
        (WIND, Message("the wind's speed")),
    ):
        candidates = [series for series in kept if series.metric == metric]
        if not candidates or getattr(choices, OPTIONS[metric]) or _chosen(candidates):
            continue
        candidates = [series for series in candidates if series.is_named] or candidates
        best = min(map(rank, candidates))
        likeliest = [series for series in candidates if rank(series) == best]
        if len(likeliest) == 1 and best < 3:
            likeliest[0].is_chosen = True
        else:
            questions.append(_which(what, OPTIONS[metric], candidates))
    _choose_rain([series for series in kept if series.metric == RAIN], choices, maker, questions)


def count_rain(series: FileSeries, choices: Choices, notes: list[Message]) -> None:
    """Makes each value the rain since the one before, which the station adds up."""
    times, values = series.times_ms, np.maximum(series.values, 0)  # KNMI writes -1 for a trace.
    if choices.rain_is == "rate":
        series.metric = "rain_rate_mm_h"
    elif choices.rain_is == "last-hour":
        # Rows within an hour overlap, so only the first of each hour counts.
        rows = np.unique(times // _HOUR_MS, return_index=True)[1]
        rows = rows[np.diff(times[rows], append=np.inf) > 0.9 * _HOUR_MS]
        times, values = times[rows], values[rows]
    elif choices.rain_is == "total":
        grown = np.diff(values)
        # A total that fell has begun again at zero, unless it was only corrected a little.
        grown = np.where(values[1:] < values[:-1] / 2, values[1:], np.maximum(grown, 0))
        pauses = np.diff(times).tolist()
        is_rain = grown <= [cloudburst_mm(timedelta(milliseconds=pause)) for pause in pauses]
        # After a single row that dips, the total only comes back to where it was.
        is_rain[1:] &= ~((values[1:-1] < values[:-2]) & (values[2:] == values[:-2]))
        if not is_rain.all():
            notes.append(
                Message(
                    "Skipped jumps in the total {heading!r} that were no rain: {count}",
                    heading=series.heading,
                    count=int((~is_rain).sum()),
                )
            )
        times, values = times[1:][is_rain], grown[is_rain].round(4)
    series.times_ms, series.values = times, values


def _choose_rain(
    candidates: list[FileSeries], choices: Choices, maker: Maker, questions: list[Question]
) -> None:
    amounts = [s for s in candidates if re.fullmatch(maker.rain or RAIN, s.heading)]
    rain = _chosen(candidates)
    if candidates and not rain and not choices.rain:
        if len(likeliest := amounts or candidates) == 1:
            rain = likeliest[0]
        else:
            questions.append(_which(Message("the rain"), "rain", candidates))
    if choices.rain_is == "other":
        rain = None
    for series in candidates:
        if series is not rain:  # It is kept as the file has it, under its own name.
            own = metric_name(series.heading)
            series.metric = "rain_mm" if own == RAIN else own
            series.quantity, series.unit, series.values = None, None, series.raw
    if not rain:
        return
    text, is_amount = words(rain.name), any(rain is series for series in amounts)
    is_counted = counts_tips(rain.name) or bool(_COUNTED.search(text))
    is_plain = is_amount or (rain.is_named and not (is_counted or _NO_AMOUNT.search(text)))
    is_whole = rain.raw.any() and not (rain.raw % 1).any() and not (is_plain or choices.units)
    if choices.tip_mm:
        rain.unit = Unit(f"{choices.tip_mm:g} mm", "mm", "", choices.tip_mm)
        rain.values = rain.unit.converted(rain.raw)
    elif not rain.unit and (is_counted or is_whole):
        message = Message(
            "{column!r} may count the tips of a rain gauge; say how many millimetres one "
            "is, or 1 if these are millimetres",
            column=rain.heading,
        )
        questions.append(Question(message, "tipMm", ["0.1", "0.2", "0.254", "0.5", "1"]))
    if not (is_plain or choices.rain_is):
        message = Message(
            "Say what {column!r} holds: the rain since the row before (amount), a running"
            " total (total), the last hour's rain (last-hour), a rate per hour (rate), or"
            " none of these (other)",
            column=rain.heading,
        )
        questions.append(Question(message, "rainIs", list(get_args(RainKind))))


def _chosen(candidates: list[FileSeries]) -> FileSeries | None:
    return next((series for series in candidates if series.is_chosen), None)


def _which(what: Message, option: str, candidates: list[FileSeries]) -> Question:
    headings = [series.heading for series in candidates]
    message = Message(
        "Choose the column that holds {what}: {choices} or none",
        what=what,
        choices=", ".join(map(repr, headings)),
    )
    return Question(message, option, [*headings, NONE])
