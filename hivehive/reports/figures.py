"""The parts of a report that tell the season's figures: totals, dates and weather."""

from collections.abc import Iterable, Iterator, Sequence

from hivehive.reports import charts
from hivehive.reports.markup import Content, Html, tag
from hivehive.reports.words import MISSING, Words
from hivehive.seasons import wire
from hivehive.seasons.timing import MIN_EVENTS, PERCENTS

MAX_LISTED_GAPS = 4


def totals(season: wire.HotelSeason, words: Words) -> Html:
    effort = season.effort
    counts = [
        (words("totals.holes"), season.holes),
        (words("timing.sealed"), season.sealing.events),
        (words("timing.opened"), season.opening.events),
        (words("totals.at_end", day=effort.last_day), season.sealed_at_end),
    ]
    apart = {
        "carried_over": season.carried_over,
        "found_sealed": season.found_sealed,
        "unconfirmed": season.unconfirmed,
    }
    period = "one_day" if effort.photo_days == 1 else "period"
    sentences = [
        words(f"totals.{period}", first=effort.first_day, last=effort.last_day),
        *([words("totals.running")] if season.is_running else []),
        *(words(f"totals.{name}", count=count) for name, count in apart.items() if count),
    ]
    return tag(
        "section",
        _facts((label, words.number(count)) for label, count in counts),
        tag("p", " ".join(sentences)),
    )


def timing(season: wire.HotelSeason, words: Words) -> Iterator[Html]:
    groups = {
        "sealed": (season.sealing, [(one.plug, one.sealing) for one in season.by_plug]),
        "opened": (season.opening, [(one.plug, one.opening) for one in season.by_plug]),
    }
    rows, verdicts = [], set()
    for kind, (whole, parts) in groups.items():
        if not whole.events:
            continue
        rows.append(_timing_row("tr", words(f"timing.{kind}"), whole, words))
        verdicts.add(whole.verdict)
        some = [(plug, part) for plug, part in parts if part.events]
        if [plug for plug, _ in some] != ["unknown"]:
            rows += [_timing_row("tr.part", words(f"plug.{p}"), part, words) for p, part in some]
            verdicts |= {part.verdict for _, part in some}
    if not rows:
        return
    heads = [words("timing.nests"), *(words("timing.by", percent=share) for share in PERCENTS)]
    head = tag("tr", tag("td"), (tag("th", text, scope="col") for text in heads))
    yield tag("div.wide", tag("table.dates", tag("thead", head), tag("tbody", rows)), tabindex=0)
    hints = [
        words(f"timing.{verdict}", count=MIN_EVENTS)
        for verdict in ("good", "sparse", "few")
        if verdict in verdicts
    ]
    yield tag("p.hint", " ".join(hints))


def _timing_row(element: str, name: str, timing: wire.Timing, words: Words) -> Html:
    def cell(milestone: wire.Milestone | None) -> Content:
        if milestone is None:
            return MISSING
        day = words.day(milestone.date) if milestone.date else words("timing.open")
        return tag("strong", day), " ", tag("small", words.days(milestone.low, milestone.high))

    cells = (tag("td", cell(timing.at(percent))) for percent in PERCENTS)
    return tag(element, tag("th", name, scope="row"), tag("td", timing.events), cells)


def weather(season: wire.HotelSeason, axis: charts.Axis, words: Words) -> Iterator[Html]:
    summary, sums = season.weather, season.weather.totals
    if not (sums.whole_days or sums.rain_days):
        yield tag("p", words("weather.none"))
        return
    days = [day for day in season.days if axis.start <= day.date < axis.end]
    drawn = charts.temperature_chart(axis, days, words), charts.rain_chart(axis, days, words)
    yield tag("div.wide", drawn, tabindex=0)
    yield _facts(
        [
            (words("weather.mean"), words.number(sums.mean_c, 1, "°C")),
            (words("weather.degree_days"), words.number(sums.degree_days)),
            (words("weather.flight_hours"), words.number(sums.flight_hours)),
            (words("weather.rain"), words.number(sums.rain_mm, 0, "mm")),
        ]
    )
    for contrast in season.contrasts:
        yield tag("p", _contrast(contrast, words))
    sentences = [
        words(
            "weather.known",
            first=season.days[0].date,
            last=season.days[-1].date,
            days=sums.days,
            whole=sums.whole_days,
            rain=sums.rain_days,
        ),
        *_gaps("gaps", summary.gaps if sums.whole_days else [], words),
        *_gaps("rain_gaps", summary.rain_gaps if sums.rain_days else [], words),
        words("weather.sources", list="; ".join(_sources(summary.sources, words))),
    ]
    credit = tag("a", words("weather.credit"), href="https://open-meteo.com/")
    is_owed = any(source.open_meteo for source in summary.sources)
    yield tag("p.hint", " ".join(sentences), (" ", credit) if is_owed else None)


def _contrast(contrast: wire.Contrast, words: Words) -> str:
    told = words(
        f"weather.on_{contrast.kind}_days",
        days=contrast.event_days,
        others=contrast.other_days,
        high=words.number(contrast.event_high_c, 1, "°C"),
        other_high=words.number(contrast.other_high_c, 1, "°C"),
    )
    return f"{told} {words('weather.clear' if contrast.is_clear else 'weather.unclear')}"


def _gaps(name: str, gaps: Sequence[wire.Stretch], words: Words) -> Iterator[str]:
    longest = sorted(gaps, key=lambda gap: gap.first - gap.last)[:MAX_LISTED_GAPS]
    listed = [words.days(gap.first, gap.last) for gap in gaps if gap in longest]
    if len(gaps) > len(listed):
        listed.append(words("weather.shorter", count=len(gaps) - len(listed)))
    if listed:
        yield words(f"weather.{name}", list=", ".join(listed))


def _sources(sources: Sequence[wire.WeatherSource], words: Words) -> Iterator[str]:
    for source in sources:
        quantity = words(f"weather.{source.quantity}")
        yield words("weather.source", quantity=quantity, name=source.name, count=source.days)


def _facts(facts: Iterable[tuple[str, str]]) -> Html:
    return tag("dl", (tag("div", tag("dt", label), tag("dd", value)) for label, value in facts))
