"""HighFive's photos, with their telemetry."""

from collections import defaultdict
from collections.abc import Callable
from datetime import datetime

from hivehive.core.errors import Invalid, TooLarge
from hivehive.core.services import Core
from hivehive.devices.highfive.importing.modules import present_id
from hivehive.devices.highfive.importing.report import HighFiveReport
from hivehive.devices.highfive.importing.source import HighFiveFolder
from hivehive.hotels.intake import Intake
from hivehive.hotels.photos import Arrival
from hivehive.hotels.reconcile import file_time
from hivehive.hotels.telemetry import clean_payload

_COLUMNS = {"filename": "VARCHAR", "module_id": "VARCHAR", "uploaded_at": "TIMESTAMP"}


async def import_photos(
    source: HighFiveFolder,
    core: Core,
    intake: Intake,
    module_ids: set[str],
    report: HighFiveReport,
    progress: Callable[[int, int], None],
) -> None:
    files, uploads = sorted(source.photo_names()), _uploads(source)
    report.imported.update({"photos": 0, "telemetry entries": 0})
    report.left_out["uploads whose file is missing"] = len(uploads.keys() - files)
    for done, name in enumerate(files, 1):
        path, sidecar, senders = source.images / name, source.sidecar(name), uploads.get(name, {})
        # Cameras overwrote each other's files. The sidecar tells whose is left, else the last row.
        module_id = present_id(sidecar.mac) if sidecar and sidecar.mac else None
        if senders and module_id not in senders:
            module_id = list(senders)[-1]
        report.left_out["uploads that another module's photo overwrote"] += max(0, len(senders) - 1)
        if module_id is None or module_id not in module_ids:
            report.left_out["photos of deleted, unknown or demo modules"] += 1
        else:
            await core.folder.require_room(core.storage.reserve_mb)
            telemetry = clean_payload(sidecar.payload) if sidecar else None
            try:
                noted_at = senders.get(module_id) or (sidecar.received_at if sidecar else None)
                received_at = noted_at or await file_time(path)
                arrival = Arrival(module_id, name, received_at, by_camera=True, telemetry=telemetry)
                _, is_new = await intake.take_file(arrival, path)
            except (Invalid, TooLarge, OSError) as error:
                report.notes.append(f"Left out {name}: {error}")
            else:
                report.imported["photos"] += is_new
                report.imported["telemetry entries"] += is_new and telemetry is not None
                report.left_out["photos that are here already"] += not is_new
        progress(done, len(files))


def _uploads(source: HighFiveFolder) -> dict[str, dict[str, datetime | None]]:
    """For each file name, the modules that sent it and when they last did, the latest last."""
    uploads: dict[str, dict[str, datetime | None]] = defaultdict(dict)
    for name, old_id, at in source.db.rows(
        f"""SELECT filename, module_id, max(uploaded_at)
            FROM {source.table("image_uploads", _COLUMNS)}
            WHERE module_id != '' GROUP BY 1, 2 ORDER BY 3 NULLS FIRST"""
    ):
        uploads[name][present_id(old_id)] = at
    return uploads
