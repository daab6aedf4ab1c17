"""A report as one HTML file, from the Jinja templates in `templates/`. Blocks."""

import base64
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from hivehive import __version__
from hivehive.core.wording import Language, Message
from hivehive.core.wording.catalogue import CONVENTIONS
from hivehive.hotels.history.broods import Brood
from hivehive.hotels.history.contract import SnipRow
from hivehive.hotels.history.holes import History
from hivehive.hotels.terms import ChangeKind, hole_name, is_range
from hivehive.measurements.sites import Position
from hivehive.notebook.markdown import render_all
from hivehive.reports import charts
from hivehive.reports.material import ReportMaterial, ReportNote
from hivehive.resources import ASSETS
from hivehive.seasons.history import HotelHistory
from hivehive.seasons.timing import MIN_EVENTS, PERCENTS
from hivehive.seasons.wire import HotelSeason, Stretch, Timing

if TYPE_CHECKING:
    import jinja2

MAX_LISTED_GAPS = 4
# A note's own pictures and links lead to the station, which the reader may not reach.
_PICTURE = re.compile(r'<img [^>]*?alt="([^"]*)"[^>]*>')
_LOCAL_LINK = re.compile(r'<a href="(?!https?:|mailto:)[^>]*>', re.IGNORECASE)


@dataclass(frozen=True)
class Report:
    """`photos` go by their place among the material's stills."""

    language: Language
    station: str
    is_simulated: bool
    today: date
    site: str | None
    position: Position | None
    season: HotelSeason
    history: HotelHistory
    material: ReportMaterial
    photos: dict[int, bytes]
    crops: dict[SnipRow, bytes]


class _TimingRow(NamedTuple):
    """Without a `plug`, it is the row of all plugs together."""

    kind: ChangeKind
    plug: str | None
    timing: Timing


class _TimelineRow(NamedTuple):
    nest: History
    broods: list[Brood]
    bars: list[charts.Bar]


def report_html(report: Report) -> str:
    from markupsafe import Markup

    season = report.season
    first = min([season.effort.first_day, *(event.after for event in season.events)])
    axis = charts.Axis.around(max(first, date(season.year, 1, 1)), season.effort.last_day)
    return _template().render(
        report=report,
        season=season,
        material=report.material,
        axis=axis,
        timings=list(_timing_rows(season)),
        timeline=list(_timeline_rows(report, axis)),
        # These two are the only markup that the templates do not escape.
        style=Markup(_style()),
        notes=[(note, Markup(html)) for note, html in _rendered(report.material.notes)],
        **_Wording(report.language, season.year).for_templates(),
    )


@cache
def _template() -> "jinja2.Template":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hivehive.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        extensions=["jinja2.ext.do"],
        trim_blocks=True,
        lstrip_blocks=True,
        # A drawing's coordinates need no more digits.
        finalize=lambda value: f"{round(value, 2):g}" if isinstance(value, float) else value,
    )
    environment.globals.update(
        charts=charts,
        data_url=_data_url,
        longest_gaps=_longest_gaps,
        version=__version__,
        MIN_EVENTS=MIN_EVENTS,
        PERCENTS=PERCENTS,
    )
    return environment.get_template("report.html.jinja")


@dataclass(frozen=True)
class _Wording:
    """The report's texts, dates and numbers in one language."""

    language: Language
    year: int

    def for_templates(self) -> dict[str, object]:
        helpers = (
            self.ngettext,
            self.month_name,
            self.day,
            self.days,
            self.when,
            self.number,
            self.hole,
        )
        return {"_": self.gettext, **{helper.__name__: helper for helper in helpers}}

    def gettext(self, template: str, /, **values: object) -> str:
        text = Message(template, **values).render(self.language)
        # The full stop of a shortened month also ends its sentence.
        return text[:-1] if text.endswith("..") else text

    def ngettext(self, one: str, other: str, count: int, /, **values: Any) -> str:
        return Message.plural(one, other, count, **values).render(self.language)

    def month_name(self, day: date) -> str:
        return CONVENTIONS[self.language].date(day, "%b")

    def day(self, day: date, *, with_year: bool = False) -> str:
        """It names its year if that is not the report's."""
        pattern = "%-d %b %Y" if with_year or day.year != self.year else "%-d %b"
        return CONVENTIONS[self.language].date(day, pattern).replace(" ", "\u00a0")

    def days(self, first: date, last: date) -> str:
        return self.day(first) if first == last else f"{self.day(first)} – {self.day(last)}"

    def when(self, after: date, by: date) -> str:
        """For a change between two photos."""
        return self.days(after if is_range(after, by) else by, by)

    def number(self, value: float | None, decimals: int = 0, unit: str = "") -> str:
        if value is None:
            return "–"
        rounded = round(value, decimals) + 0.0  # Adding zero turns -0.0 into 0.0.
        text = CONVENTIONS[self.language].number(rounded, f",.{decimals}f").replace("-", "−")
        return f"{text}\u00a0{unit}" if unit else text

    def hole(self, nest: History) -> str:
        name = hole_name(
            nest.hole_number, nest.bee_type, nest.nest_index, is_by_size=nest.named_by_size
        )
        return name.render(self.language)


def _timing_rows(season: HotelSeason) -> Iterator[_TimingRow]:
    groups: dict[ChangeKind, tuple[Timing, dict[str, Timing]]] = {
        "sealed": (season.sealing, {one.plug: one.sealing for one in season.by_plug}),
        "opened": (season.opening, {one.plug: one.opening for one in season.by_plug}),
    }
    for kind, (whole, by_plug) in groups.items():
        if whole.events:
            yield _TimingRow(kind, None, whole)
        plugs = [plug for plug, timing in by_plug.items() if timing.events]
        if plugs != ["unknown"]:
            yield from (_TimingRow(kind, plug, by_plug[plug]) for plug in plugs)


def _timeline_rows(report: Report, axis: charts.Axis) -> Iterator[_TimelineRow]:
    """One for each hole that was sealed at some time of the year."""
    year, photo_days = report.season.year, report.season.occupancy.dates
    last_days = {block.id: min(block.last_day, photo_days[-1]) for block in report.history.blocks}
    nests, holes = report.material.nests, {h.nest_id: h for h in report.history.holes.get(year, [])}
    by_nest: defaultdict[int, list[Brood]] = defaultdict(list)
    for brood in report.history.broods:
        if brood.overlaps(year) and brood.nest_id in holes and brood.nest_id in nests:
            by_nest[brood.nest_id].append(brood)
    for nest in sorted(
        by_nest, key=lambda n: (_first_event(by_nest[n], year), nests[n].hole_number)
    ):
        broods, last_day = by_nest[nest], last_days[holes[nest].layout_id]
        bars = [bar for brood in broods for bar in charts.bars_of(axis, brood, last_day)]
        yield _TimelineRow(report.material.nests[nest], broods, bars)


def _first_event(broods: Sequence[Brood], year: int) -> date:
    """Plugs that lasted the whole year come last."""
    days = [day for s in broods for day in (s.sealed_after and s.sealed_on, s.opened_on) if day]
    return min((d for d in days if d.year == year), default=date.max)


def _longest_gaps(gaps: Sequence[Stretch]) -> list[Stretch]:
    """In the order of their dates."""
    longest = sorted(gaps, key=lambda gap: gap.first - gap.last)[:MAX_LISTED_GAPS]
    return [gap for gap in gaps if gap in longest]


def _rendered(notes: Sequence[ReportNote]) -> Iterator[tuple[ReportNote, str]]:
    for note, html in zip(notes, render_all(note.markdown for note in notes), strict=True):
        yield note, _LOCAL_LINK.sub("<a>", _PICTURE.sub(r"\1", html))


def _style() -> str:
    def embedded(match: re.Match[str]) -> str:
        font = ASSETS / match[1]
        return _data_url("font/woff2", font.read_bytes() if font.is_file() else b"")

    style = (ASSETS / "styles" / "report.css").read_text("utf-8")
    return re.sub(r"\.\./(vendor/\w+\.woff2)", embedded, style)


def _data_url(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
