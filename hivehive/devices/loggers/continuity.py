"""Which logger a file continues, and which of its series each column goes to.

A logger keeps its series from one export to the next, until its owner has them renamed.
"""

import re
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import count
from typing import NamedTuple

from hivehive.core.db import Db, Tx
from hivehive.core.errors import Conflict
from hivehive.core.wording import Message
from hivehive.devices.loggers.import_log import KIND, SOURCE
from hivehive.devices.loggers.reading.series import free_name
from hivehive.devices.loggers.reading.sheet import Sheet
from hivehive.devices.loggers.reading.weather import RAIN, FileSeries
from hivehive.devices.loggers.wire import ImportOptions, Renaming
from hivehive.measurements.devices import MAX_NAME_CHARS, Device, Devices
from hivehive.measurements.metrics import metric_name
from hivehive.measurements.units import suffix_of

# A browser numbers a download whose name is taken: `export (1).csv`.
_COPY = re.compile(r" ?\(\d+\)(?=\.\w+$)")
_SERIAL = (
    r"(?:\b(?:serial|serien|registration) ?(?:number|nummer|no|nr)?|\bS/?N|\bMAC|stations?_?id)"
)
_SERIAL_HEADING = re.compile(rf"{_SERIAL}|STN|sensor ?id", re.IGNORECASE)
_SERIAL_TEXT = re.compile(
    # After its name, after HOBO's `#`, in Campbell's first line, or in TOMST's file name.
    rf"(?:{_SERIAL}\W+|\s\(?#|^\W?TOA5(?:\W?,[^,]*){{2}},\W?|^data_(?=9\d{{7}}_))"
    r"((?=[a-z:-]*\d)[a-z\d][a-z\d:-]{3,39})",
    re.IGNORECASE,
)


def serial_of(sheet: Sheet, options: ImportOptions) -> str | None:
    """The logger's serial number, if the file tells it."""
    table = sheet.table
    texts = [*table.headings, *table.details, options.file_name or ""]
    for column, heading in enumerate(table.headings):
        cells = {row[column] for row in table.sample} - {""}
        if _SERIAL_HEADING.fullmatch(heading) and len(cells) == 1:
            texts.append(f"Serial {cells.pop()}")
    found = next(filter(None, map(_SERIAL_TEXT.search, texts)), None)
    return found[1].upper() if found and not options.only else None


class Match(NamedTuple):
    """The devices that a file may belong to. If `is_plain`, there is one, and it is the one."""

    devices: list[Device]
    is_plain: bool = False


def matching_devices(db: Db, devices: Devices, options: ImportOptions, serial: str | None) -> Match:
    """An id or a serial number names one device. A name is only a label, and may fit several."""
    if options.new:
        return Match([])
    wanted = (options.device or "").strip()
    if camera := devices.find(wanted):  # A camera's measurements are its hotel's.
        wanted = camera.hotel_id or wanted
    if subject := db.one(Device, "SELECT * FROM subjects WHERE id = ?", wanted):
        return Match([subject], is_plain=True)
    imports = db.rows("SELECT DISTINCT device_id, serial, file_name FROM imports")
    same = {device_id for device_id, known, _ in imports if known and known == serial}
    other = {device_id for device_id, known, _ in imports if known and serial} - same
    name, loggers = _name(options).casefold(), devices.all(KIND)
    named = [d for d in loggers if name in (d.label.casefold(), d.name.casefold())]
    if options.device:
        labelled = [d for d in named if d.label.casefold() == name and d.id not in other]
        return Match(labelled, is_plain=True) if len(labelled) == 1 else Match(named)
    if by_serial := [d for d in loggers if d.id in same]:
        return Match(by_serial, is_plain=len(by_serial) == 1)
    own_file = _COPY.sub("", options.file_name or "")
    fed = {device_id for device_id, _, file in imports if file and _COPY.sub("", file) == own_file}
    fed = set() if options.only else fed
    return Match([d for d in loggers if (d in named or d.id in fed) and d.id not in other])


def new_logger(devices: Devices, options: ImportOptions, now: datetime) -> Device:
    """With an id and a name that no other has."""
    name, labels = _name(options), {d.label.casefold() for d in devices.all(KIND)}
    stem = f"{KIND}-{metric_name(name).replace('_', '-')}"
    ids = (f"{stem}-{n}" if n > 1 else stem for n in count(1))
    names = (f"{name[: MAX_NAME_CHARS - 7]} ({n})" if n > 1 else name for n in count(1))
    free_id = next(one for one in ids if not devices.find(one))
    return Device(free_id, KIND, next(one for one in names if one.casefold() not in labels), now)


def _name(options: ImportOptions) -> str:
    stem = re.sub(r"\.\w+$", "", options.file_name or "")
    name = "".join(filter(str.isprintable, options.device or f"{stem} {options.only or ''}"))
    return " ".join(name.split())[:MAX_NAME_CHARS] or "Logger"


class Earlier(NamedTuple):
    """The series that a heading went to. A raw one holds the file's numbers, unconverted."""

    metric: str
    is_raw: bool


@dataclass
class ImportPlan:
    """`series` are the sheet's, as they will be stored. `stored` are the device's imported metrics,
    and `unused` those of them that no heading is known to go to.
    """

    device_id: str
    stored: set[str]
    unused: set[str]
    series: list[FileSeries] = field(default_factory=list)
    moves: list[tuple[Earlier, FileSeries]] = field(default_factory=list)

    @property
    def renamings(self) -> list[Renaming]:
        return [Renaming(new.heading, old.metric, new.metric) for old, new in self.moves]


def plan_for(db: Db, device_id: str, sheet: Sheet, *, rename: bool) -> ImportPlan:
    sql = "SELECT DISTINCT metric FROM measurements WHERE device_id = ? AND source = ?"
    stored = {metric for (metric,) in db.rows(sql, device_id, SOURCE)}
    sql = "SELECT heading, metric, is_raw FROM imported_series WHERE device_id = ?"
    recorded = {h: Earlier(m, is_raw) for h, m, is_raw in db.rows(sql, device_id) if m in stored}
    plan = ImportPlan(device_id, stored, stored - {old.metric for old in recorded.values()})
    earlier: dict[str, Earlier] = {}
    for series in sheet.series:
        old = recorded.get(series.heading)
        # Two headings may have gone to one series in files of their own, but never in one file.
        is_free = old and all(old.metric != other.metric for other in earlier.values())
        if old and is_free and _may_continue(old, series):
            earlier[series.heading] = old
            plan.moves += [(old, series)] if old.metric != series.metric else []
    if rename:
        staying = stored - {old.metric for old, _ in plan.moves}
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
        elif old.is_raw and old.metric != series.metric:
            series = replace(series, metric=old.metric, unit=None, values=series.raw)
        else:
            series = replace(series, metric=old.metric)
        plan.series.append(series)
    return plan


def record(tx: Tx, plan: ImportPlan, *, rename: bool) -> None:
    if rename and plan.moves:
        _rename(tx, plan)
    for series in plan.series:
        row = {"heading": series.heading, "metric": series.metric, "is_raw": not series.unit}
        tx.upsert("imported_series", {"device_id": plan.device_id, **row})


def _may_continue(old: Earlier, series: FileSeries) -> bool:
    """Rain is worked out from its column, so it never shares a series with the column itself."""
    if series.quantity == RAIN or old.metric == RAIN:
        return old.metric == series.metric
    return old.is_raw or (bool(series.unit) and suffix_of(old.metric) == suffix_of(series.metric))


def _rename(tx: Tx, plan: ImportPlan) -> None:
    """In one statement, as a series may take the name that another gives up."""
    moves = []
    for old, new in plan.moves:
        factor, shift = (new.unit.factor, new.unit.shift) if new.unit and old.is_raw else (1, 0)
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
