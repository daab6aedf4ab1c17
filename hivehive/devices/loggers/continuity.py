"""A logger keeps its series from one export to the next, until its owner has them renamed."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from hivehive.core.db import Db, Tx
from hivehive.core.errors import Conflict
from hivehive.core.wording import Message
from hivehive.devices.loggers.import_log import SOURCE
from hivehive.devices.loggers.reading.naming import FileSeries, free_name, suffix_of
from hivehive.devices.loggers.reading.sheet import Sheet
from hivehive.devices.loggers.reading.table import with_unit
from hivehive.devices.loggers.released_names import released_name
from hivehive.devices.loggers.wire import ImportNote, Renaming, note


class Earlier(NamedTuple):
    """The series that a heading went to. A raw one holds the file's numbers, unconverted."""

    metric: str
    is_raw: bool


@dataclass
class ImportPlan:
    """`series` are the sheet's, as they will be stored."""

    device_id: str
    series: list[FileSeries] = field(default_factory=list)
    raw: set[str] = field(default_factory=set)
    moves: list[tuple[Earlier, FileSeries]] = field(default_factory=list)
    notes: list[ImportNote] = field(default_factory=list)

    @property
    def renamings(self) -> list[Renaming]:
        return [Renaming(new.heading, old.metric, new.metric) for old, new in self.moves]


def plan_for(db: Db, device_id: str, sheet: Sheet, *, rename: bool) -> ImportPlan:
    plan = ImportPlan(device_id)
    stored: dict[str, bool] = dict(
        db.rows(
            """SELECT metric, bool_or(import_id IS NULL) FROM measurements
               WHERE device_id = ? AND source = ? GROUP BY metric""",
            device_id,
            SOURCE,
        )
    )
    earlier = _earlier(db, plan, sheet, stored)
    plan.moves = [
        (old, series)
        for series in sheet.series
        if (old := earlier.get(series.heading)) and old.metric != series.metric
    ]
    if rename:
        staying = stored.keys() - {old.metric for old, _ in plan.moves}
        if clash := next((new.metric for _, new in plan.moves if new.metric in staying), None):
            raise Conflict(
                Message(
                    "The device already has a series {metric}; choose another metric", metric=clash
                )
            )
        plan.series = sheet.series
        return plan
    kept = {h: old for h, old in earlier.items() if h not in sheet.named_now}
    taken = {old.metric for old in kept.values()}
    for series in sheet.series:
        if not (old := kept.get(series.heading)):
            series = replace(series, metric=free_name(series.metric, taken))
            taken.add(series.metric)
        elif old.metric != series.metric:
            series = replace(series, metric=old.metric)
            if old.is_raw:
                plan.raw.add(series.heading)
                if series.unit:
                    series.values = series.unit.unconverted(series.values)
        plan.series.append(series)
    return plan


def record(tx: Tx, plan: ImportPlan, *, rename: bool) -> None:
    if rename and plan.moves:
        _rename(tx, plan)
    for series in plan.series:
        is_raw = series.heading in plan.raw or not series.unit
        row = {"heading": series.heading, "metric": series.metric, "is_raw": is_raw}
        tx.upsert("imported_series", {"device_id": plan.device_id, **row})


def _earlier(db: Db, plan: ImportPlan, sheet: Sheet, stored: dict[str, bool]) -> dict[str, Earlier]:
    """`stored` tells for each imported metric whether it has values from format 9."""
    rows = db.rows(
        "SELECT heading, metric, is_raw FROM imported_series WHERE device_id = ?", plan.device_id
    )
    recorded = {heading: Earlier(metric, raw) for heading, metric, raw in rows if metric in stored}
    found = {s.heading: recorded[s.heading] for s in sheet.series if s.heading in recorded}
    claimed = {old.metric for old in found.values()}
    unclaimed = {metric for metric, is_old in stored.items() if is_old} - claimed
    guesses: dict[str, Earlier] = {}
    numbered: set[str] = set()
    for series in sheet.columns:
        names = [
            released_name(with_unit(heading, unit))
            for heading in (series.heading, series.column_heading)
            for unit in (series.written_unit, "")
        ]
        if series.heading == series.column_heading:  # Twins were numbered from left to right.
            names[0] = (free_name(names[0][0], numbered), names[0][1])
            numbered.add(names[0][0])
        name = next((name for name in names if name[0] in unclaimed), None)
        if name and series.heading not in found and not series.skipped:
            guesses[series.heading] = Earlier(*name)
    uses = Counter(old.metric for old in guesses.values())
    plan.notes += [note("merged", metric=metric) for metric, n in uses.items() if n > 1]
    found |= {heading: old for heading, old in guesses.items() if uses[old.metric] == 1}
    # Two headings may have gone to one series in files of their own, but never in the same file.
    return {heading: old for old, heading in _first_of_each(found)}


def _first_of_each(found: dict[str, Earlier]) -> list[tuple[Earlier, str]]:
    return list({old.metric: (old, heading) for heading, old in reversed(found.items())}.values())


def _rename(tx: Tx, plan: ImportPlan) -> None:
    """In one statement, as a series may take the name that another gives up."""
    moves = []
    for old, new in plan.moves:
        converts = new.unit and old.is_raw
        factor, shift = (new.unit.factor, new.unit.shift) if new.unit and converts else (1, 0)
        if not old.is_raw and suffix_of(old.metric) != suffix_of(new.metric) and new.unit:
            raise Conflict(
                Message("{old} and {new} have different units", old=old.metric, new=new.metric)
            )
        moves += [old.metric, new.metric, float(factor), float(shift)]
    rows = ", ".join(["(?, ?, ?::DOUBLE, ?::DOUBLE)"] * len(plan.moves))
    table = f"(VALUES {rows}) AS move(was, becomes, factor, shift)"
    tx.run(
        f"""UPDATE measurements SET metric = becomes,
                value = if(factor = 1 AND shift = 0, value, round(value * factor + shift, 4))
            FROM {table} WHERE metric = was AND device_id = ? AND source = ?""",
        *moves,
        plan.device_id,
        SOURCE,
    )
    tx.run(
        f"""UPDATE imported_series SET metric = becomes, is_raw = false
            FROM {table} WHERE metric = was AND device_id = ?""",
        *moves,
        plan.device_id,
    )
