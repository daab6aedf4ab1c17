"""A report as one HTML file that needs nothing else. Blocks."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import get_args

from hivehive import __version__
from hivehive.core.wording import Language
from hivehive.hotels.history.contract import SnipRow
from hivehive.hotels.terms import Look, change_kind
from hivehive.measurements.sites import Position
from hivehive.notebook.markdown import render_all
from hivehive.reports import charts, figures
from hivehive.reports.markup import Content, Html, data_url, tag
from hivehive.reports.material import Pair, ReportMaterial
from hivehive.reports.words import Words
from hivehive.resources import ASSETS
from hivehive.seasons.history import Brood, HotelHistory
from hivehive.seasons.wire import HotelSeason

_POLICY = "default-src 'none'; img-src data:; font-src data:; style-src 'unsafe-inline'"
# A note's own pictures and links lead to the station, which the reader may not reach.
_PICTURE = re.compile(r'<img [^>]*?alt="([^"]*)"[^>]*>')
_LOCAL_LINK = re.compile(r'<a href="(?!https?:|mailto:)[^>]*>', re.IGNORECASE)


@dataclass(frozen=True)
class Report:
    """`photos` go by their capture's id, and are None where they are kept private."""

    language: Language
    station: str
    is_simulated: bool
    today: date
    site: str | None
    position: Position | None
    season: HotelSeason
    history: HotelHistory
    material: ReportMaterial
    photos: dict[int, bytes] | None
    crops: dict[SnipRow, bytes]


def report_html(report: Report) -> str:
    season = report.season
    words = Words(report.language, season.year)
    first = min([season.effort.first_day, *(event.after for event in season.events)])
    axis = charts.Axis.around(max(first, date(season.year, 1, 1)), season.effort.last_day)
    sections = {
        "photos": _photos(report, words),
        "timing": figures.timing(season, words),
        "timeline": _timeline(report, axis, words),
        "weather": figures.weather(season, axis, words),
        "crops": _crops(report, words),
        "notes": _notes(report, words),
        "method": _method(report, words),
    }
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("title", f"{season.name} · {words('head.season', year=season.year)}"),
        tag("style", _style()),
    )
    body = tag(
        "main",
        _header(report, words),
        figures.totals(season, words),
        (
            tag(f"section.{name}", tag("h2", words(f"{name}.title")), content)
            for name, parts in sections.items()
            if (content := list(parts))
        ),
    )
    return f"<!doctype html>\n{tag('html', head, tag('body', body), lang=report.language)}\n"


def _style() -> Html:
    def embedded(match: re.Match[str]) -> str:
        font = ASSETS / match[1]
        return data_url("font/woff2", font.read_bytes() if font.is_file() else b"")

    style = (ASSETS / "styles" / "report.css").read_text("utf-8")
    return Html(re.sub(r"\.\./(vendor/\w+\.woff2)", embedded, style))


def _header(report: Report, words: Words) -> Html:
    season, place = report.season, report.position
    facts = [
        report.site,
        place and _position(place, words),
        words("head.made", day=words.day(report.today, with_year=True), version=__version__),
    ]
    return tag(
        "header",
        tag("p.eyebrow", f"{report.station} · {words('head.season', year=season.year)}"),
        tag("h1", season.name),
        tag("p.hint", " · ".join(fact for fact in facts if fact)),
        tag("p.simulated", words("head.simulated")) if report.is_simulated else None,
    )


def _position(place: Position, words: Words) -> str:
    north, south, east, west = words("head.compass").split()
    latitude, longitude = (words.number(abs(degrees), 2) for degrees in place)
    sides = (north if place.latitude >= 0 else south), (east if place.longitude >= 0 else west)
    return f"{latitude}°\u00a0{sides[0]}, {longitude}°\u00a0{sides[1]}"


def _photos(report: Report, words: Words) -> Iterator[Html]:
    stills = report.material.stills
    if not stills:
        yield tag("p", words("photos.none"))
        return
    shown = []
    for still in stills:
        sealed = sum(hole.look == "sealed" for hole in still.holes)
        caption = words("photos.caption", day=still.shot.day, sealed=sealed, count=len(still.holes))
        jpeg = (report.photos or {}).get(still.shot.capture_id)
        picture = charts.marked_photo(still, jpeg, caption)
        shown.append(tag("figure", picture, tag("figcaption", caption)))
    yield tag("div.stills", shown)
    looks = {hole.look for still in stills for hole in still.holes}
    yield _legend(
        (charts.drawing(64, None, charts.mark(look, 32, 32, 20), width=64), words(f"look.{look}"))
        for look in get_args(Look)
        if look in looks
    )
    if report.photos is None:
        yield tag("p.hint", words("photos.private"))
    if any(hole.named_by_size for still in stills for hole in still.holes):
        yield tag("p.hint", words("photos.by_size"))


def _legend(entries: Iterable[tuple[Html, str]]) -> Html:
    return tag("ul.legend", (tag("li", sign, text) for sign, text in entries))


def _timeline(report: Report, axis: charts.Axis, words: Words) -> Iterator[Content]:
    year, photo_days = report.season.year, report.season.occupancy.dates
    last_days = {
        block.id: min(block.last_day, photo_days[-1])
        for block in report.history.blocks
        if block.first_day.year <= year <= block.last_day.year
    }
    by_nest: defaultdict[int, list[Brood]] = defaultdict(list)
    for brood in report.history.broods:
        in_year = brood.sealed_on.year <= year <= (brood.opened_on or date.max).year
        if in_year and brood.layout_id in last_days and brood.nest in report.material.nests:
            by_nest[brood.nest].append(brood)
    if not by_nest:
        yield tag("p", words("timeline.none"))
        return
    rows = []
    for nest, broods in sorted(by_nest.items(), key=lambda pair: _first_event(pair[1], year)):
        name = words.hole(report.material.nests[nest])
        story = f"{name}: {'; '.join(_story(brood, year, words) for brood in broods)}"
        rows.append(charts.timeline_row(axis, name, story, broods, last_days[broods[0].layout_id]))
    drawn = "".join(rows)
    yield _legend(
        (charts.swatch(kind), words(f"timeline.{kind}"))
        for kind in ("sealed", "older", "sealing", "opened", "opening")
        if ('class="diamond"' if kind == "opened" else f'class="bar {kind}"') in drawn
    )
    # A table, since its head is repeated on every page.
    head = tag("thead", tag("tr", tag("td", charts.timeline_head(axis, photo_days, words))))
    body = tag("tbody", (tag("tr", tag("td", row)) for row in rows))
    yield tag("div.wide", tag("table.rows", head, body, role="presentation"), tabindex=0)
    if (unused := report.season.holes - len(by_nest)) > 0:
        yield tag("p.hint", words("timeline.unused", count=unused))


def _first_event(broods: Sequence[Brood], year: int) -> tuple[date, int]:
    """Plugs that lasted the whole year come last."""
    days = [day for s in broods for day in (s.sealed_after and s.sealed_on, s.opened_on) if day]
    return min((d for d in days if d.year == year), default=date.max), broods[0].hole_number or 0


def _story(brood: Brood, year: int, words: Words) -> str:
    told = words("timeline.found", day=brood.sealed_on)
    if brood.sealed_after:
        told = f"{words('look.sealed')} {words.when(brood.sealed_after, brood.sealed_on)}"
    if brood.opened_after and brood.opened_on and brood.opened_on.year == year:
        told += f", {words('look.opened')} {words.when(brood.opened_after, brood.opened_on)}"
    return told


def _crops(report: Report, words: Words) -> Iterator[Html]:
    material = report.material
    for kind in ("sealed", "opened"):
        if pairs := [pair for pair in material.pairs if change_kind(pair.change.state) == kind]:
            yield tag("h3", words(f"timing.{kind}"))
            yield tag("ul.pairs", (_pair(pair, report, words) for pair in pairs))
    if material.pairs_left_out:
        yield tag("p.hint", words("crops.more", count=material.pairs_left_out))


def _pair(pair: Pair, report: Report, words: Words) -> Html:
    def crop(snip: SnipRow | None, side: str) -> Html:
        if snip is None or snip not in report.crops:
            return tag("span.gone", words("crops.gone"))
        return tag(
            "img", src=data_url("image/jpeg", report.crops[snip]), alt=words(f"crops.{side}")
        )

    change, nest = pair.change, pair.nest
    is_latest_plug = change == next((c for c in nest.settled[::-1] if c.state == "sealed"), None)
    return tag(
        "li",
        tag("div", crop(pair.before, "before"), crop(pair.after, "after")),
        tag("strong", words.hole(nest)),
        tag("span", words.when(change.previous_day or change.day, change.day)),
        tag("em", nest.species) if nest.species and is_latest_plug else None,
        tag("span", words("crops.by_owner")) if change.by_owner else None,
    )


def _notes(report: Report, words: Words) -> Iterator[Html]:
    material = report.material
    texts = render_all(note.markdown for note in material.notes)
    for note, text in zip(material.notes, texts, strict=True):
        nest = material.nests.get(note.nest_id or 0)
        about = [words.day(note.day), *([words.hole(nest)] if nest else [])]
        content = Html(_LOCAL_LINK.sub("<a>", _PICTURE.sub(r"\1", text)))
        yield tag("article", tag("h3", note.title), tag("p.hint", " · ".join(about)), content)
    if material.notes_left_out:
        yield tag("p.hint", words("notes.more", count=material.notes_left_out))


def _method(report: Report, words: Words) -> Iterator[Html]:
    season, material = report.season, report.material
    effort, weather = season.effort, season.weather
    photos = [
        words("method.photos", count=effort.photos),
        words("method.days", count=effort.photo_days),
    ]
    if effort.median_gap_days and effort.longest_gap_days:
        gaps = round(effort.median_gap_days), effort.longest_gap_days
        usual, longest = (words("method.gap", count=days) for days in gaps)
        photos.append(words("method.gaps", usual=usual, longest=longest))
    yield tag("p", " ".join(photos))
    reading = [words("method.reading", models=", ".join(material.models))]
    if material.corrections:
        reading.append(words("method.corrections", count=material.corrections))
    yield tag("p", " ".join(reading))
    yield tag("p", words("method.dates"))
    if weather.totals.whole_days:
        thresholds = weather.base_c, weather.flight_from_c
        base, flight = (words.number(c, int(c % 1 > 0), "°C") for c in thresholds)
        yield tag("p", words("method.weather", base=base, flight=flight))
    limits = ("model", "plugs", "opened", "species", "sample")
    yield tag("ul", (tag("li", words(f"limits.{name}")) for name in limits))
