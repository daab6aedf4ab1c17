"""Working out every day and every change again, when the time zone or the rules are new."""

import zlib
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial

from hivehive.core.db import Tx
from hivehive.core.store import Store
from hivehive.hotels.nests.derived.announcements import withdraw_announcements
from hivehive.hotels.nests.derived.changes import revise
from hivehive.hotels.nests.derived.rules import RULES_VERSION

_NESTS_AT_ONCE = 50


async def rebuild_if_outdated(store: Store, zone: tzinfo) -> None:
    """One module at a time; if it is interrupted, the next start does it all again."""
    basis = f"rules {RULES_VERSION}, zone {_fingerprint(zone)}"
    if await store.value("SELECT basis FROM nest_derivation") == basis:
        return
    await store.run("DELETE FROM nest_derivation")
    for (module_id,) in await store.rows("SELECT DISTINCT module_id FROM analyses"):
        await store.write(partial(rebuild, module_id=module_id, zone=zone))
    await store.run("INSERT INTO nest_derivation VALUES (?)", basis)


def rebuild(tx: Tx, module_id: str, zone: tzinfo) -> None:
    # A correction outlives its photo.
    dated = tx.rows(
        """SELECT capture_id, taken_at, day FROM analyses WHERE module_id = $1
           UNION SELECT capture_id, taken_at, day FROM nest_corrections
           WHERE nest_id IN (SELECT id FROM nests WHERE module_id = $1)""",
        module_id,
    )
    moved = {key: new for key, at, day in dated if (new := at.astimezone(zone).date()) != day}
    for table in ("analyses", "detections", "strays", "nest_corrections") if moved else ():
        tx.run(
            f"""UPDATE {table} SET day = new.day
                FROM (SELECT unnest(?) AS id, unnest(?) AS day) new WHERE capture_id = new.id""",
            list(moved),
            list(moved.values()),
        )
    nest_ids = [row[0] for row in tx.rows("SELECT id FROM nests WHERE module_id = ?", module_id)]
    for start in range(0, len(nest_ids), _NESTS_AT_ONCE):
        revise(tx, nest_ids[start : start + _NESTS_AT_ONCE])
    withdraw_announcements(tx, module_id)


def _fingerprint(zone: tzinfo) -> str:
    """By its offsets from week to week, as the system's zone has no name."""
    start = datetime(2020, 1, 1, tzinfo=UTC)
    offsets = [(start + timedelta(weeks=n)).astimezone(zone).utcoffset() for n in range(1040)]
    return f"{zlib.crc32(repr(offsets).encode()):08x}"
