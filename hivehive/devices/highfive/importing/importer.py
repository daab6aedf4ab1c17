"""The whole import. Each step adds only what is missing, so it can be run again."""

from functools import partial
from pathlib import Path

from hivehive.core.services import Core
from hivehive.devices.highfive.feature import HighFive
from hivehive.devices.highfive.importing.modules import (
    DEMO_IDS,
    OldModule,
    merge_module,
    old_modules,
    present_id,
)
from hivehive.devices.highfive.importing.photos import import_photos
from hivehive.devices.highfive.importing.report import Bars, HighFiveReport
from hivehive.devices.highfive.importing.series import SeriesImport
from hivehive.devices.highfive.importing.source import DATABASE, HighFiveFolder, open_source
from hivehive.hotels.feature import Hotels
from hivehive.measurements.feature import Fleet


async def import_highfive(
    path: Path,
    core: Core,
    fleet: Fleet,
    hotels: Hotels,
    highfive: HighFive,
    bars: Bars,
    *,
    keep_battery: bool,
) -> HighFiveReport:
    """The photos are left in the backlog."""
    report = HighFiveReport()
    with open_source(path, core.folder.scratch) as source:
        modules = _modules_of(source, report)
        module_ids = {present_id(old.id) for old in modules}
        report.imported["modules"] = sum(not hotels.modules.find(key) for key in module_ids)
        merge = partial(merge_module, modules=hotels.modules, devices=fleet.devices)
        for old in modules:
            if taken := await core.store.write(partial(merge, old=old, keep_battery=keep_battery)):
                report.notes.append(f"Another module is called {taken!r}; rename {old.id}.")
        with bars("Photos") as bar:
            await import_photos(source, core, hotels.intake, module_ids, report, bar)
        series = SeriesImport(
            source, core.store, fleet.measurements, module_ids, report, keep_battery=keep_battery
        )
        with bars("Heartbeats") as bar:
            await series.heartbeats(bar)
        with bars("Measurements") as bar:
            await series.measurements(bar)
        for table, what in (
            ("daily_progress", "progress rows: HighFive filled them with random numbers"),
            ("nest_detections", "detections: the photos are analysed afresh"),
        ):
            report.left_out[what] = source.count(table)
    await hotels.open()
    await highfive.open()
    return report


def _modules_of(source: HighFiveFolder, report: HighFiveReport) -> list[OldModule]:
    modules = old_modules(source)
    if source.database is None:
        report.notes.append(f"There is no {DATABASE}, so only photos with a sidecar came over.")
        sidecars = filter(None, map(source.sidecar, source.photo_names()))
        modules = [OldModule(mac) for mac in sorted({s.mac for s in sidecars if s.mac})]
    elif source.database.name != DATABASE:
        report.notes.append(f"There is no {DATABASE}, so {source.database.name} was read.")
    old_ids = {old.id for old in modules}
    report.left_out["demo modules"] = len(old_ids & DEMO_IDS)
    for old_id in sorted(old_ids):
        if present_id(old_id) != old_id:
            report.notes.append(f"The module {old_id} is now {present_id(old_id)}.")
    return [old for old in modules if old.id not in DEMO_IDS]
