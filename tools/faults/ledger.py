"""A mixed load that remembers what the station acknowledged, and the audit of a data folder."""

import asyncio
import itertools
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from random import Random

import duckdb

from hivehive.core.folder import DataFolder
from hivehive.vision.jpeg import without_metadata
from tools.faults.drill import GONE, for_seconds, require
from tools.harness import photos, traffic
from tools.harness.load import Connection, call, send

# For each kind, the number of every stored item, as the ledger put it into the request.
_STORED = {
    "photo": "SELECT regexp_extract(filename, '^[0-9]+')::BIGINT FROM captures",
    "heartbeat": "SELECT uptime_ms FROM heartbeats",
    "reading": "SELECT soil_moisture_pct::BIGINT FROM sensor_readings",
    "note": "SELECT title::BIGINT FROM record_note",
}
_CLIENTS = {"photo": 2, "heartbeat": 4, "reading": 4, "note": 1}
_RETRIED = ("photo", "reading")  # As their devices do; the station must know the second copy.
READINGS = 50


class Ledger:
    def __init__(self, device_key: str) -> None:
        self._key = device_key
        self._numbers = itertools.count(1)
        self._first_ms = int(time.time() - 86400) * 1000
        self._values = traffic.sensor_values(Random(0))
        self._unanswered: list[tuple[str, int]] = []
        self.acknowledged: dict[str, set[int]] = {kind: set() for kind in _STORED}
        self.statuses: Counter[int] = Counter()

    async def send_one(self, port: int, kind: str) -> bool:
        """Whether the station stored it."""
        number = next(self._numbers)
        return self._note(kind, number, *await send(port, self._request(kind, number)))

    async def load(self, port: int, going: Callable[[], bool]) -> None:
        """Until `going` is false or the station is gone."""
        unanswered, self._unanswered = self._unanswered, []

        async def client(kind: str) -> None:
            owed = [item for item in unanswered if item[0] == kind]
            unanswered[:] = [item for item in unanswered if item[0] != kind]
            with suppress(*GONE):
                async with Connection(port) as connection:
                    while going():
                        owed = owed or [(kind, next(self._numbers))]
                        self._note(*owed[0], *await connection.send(self._request(*owed[0])))
                        del owed[0]
            self._unanswered += owed if kind in _RETRIED else []

        await asyncio.gather(*(client(k) for k, count in _CLIENTS.items() for _ in range(count)))

    def audit(self, data_dir: Path) -> str:
        """The station must have stopped."""
        with duckdb.connect(DataFolder(data_dir).database, read_only=True) as db:
            for kind, sql in _STORED.items():
                counted = f"SELECT number, count(*) FROM ({sql}) AS items(number) GROUP BY 1"
                stored = dict(db.execute(counted).fetchall())
                lost = self.acknowledged[kind] - stored.keys()
                require(self.acknowledged[kind], f"No {kind} was acknowledged at all")
                require(not lost, f"{len(lost)} acknowledged {kind}s are lost")
                whole = READINGS if kind == "reading" else 1
                require(set(stored.values()) == {whole}, f"A {kind} is stored twice or in part")
        sent = without_metadata(photos.capture(), 1)
        for file in audit_photos(data_dir).values():
            require(file.read_bytes() == sent, f"The photo {file.name} is not as it was sent")
        counts = {kind: len(numbers) for kind, numbers in self.acknowledged.items()}
        counts["reading"] *= READINGS
        return (
            ", ".join(f"{count:,} {kind}s" for kind, count in counts.items()) + " each there once"
        )

    def _note(self, kind: str, number: int, status: int, body: bytes) -> bool:
        self.statuses[status] += 1
        require(status != 500, f"A {kind} was answered with 500")
        is_stored = status < 300 and b'"stored":false' not in body
        if is_stored:
            self.acknowledged[kind].add(number)
        return is_stored

    def _request(self, kind: str, number: int) -> bytes:
        if kind == "photo":
            return traffic.upload(number % 2, f"{number}.jpg", photos.capture())
        if kind == "heartbeat":
            return traffic.heartbeat(number % 3, uptime_ms=number)
        if kind == "note":
            return traffic.admin("POST", "/api/v1/note", {"title": str(number), "map_id": 1})
        first_ms, values = self._first_ms + number * READINGS, self._values.copy()
        values["soil_moisture_pct"] = number
        times = range(first_ms, first_ms + READINGS)
        return traffic.readings(number % 3, self._key, dict.fromkeys(times, values))


def audit_photos(data_dir: Path) -> dict[int, Path]:
    """Rows and files must match. Gives each capture's file. The station must have stopped."""
    folder = DataFolder(data_dir)
    with duckdb.connect(folder.database, read_only=True) as db:
        rows = db.execute("SELECT id, module_id, filename, size_bytes FROM captures").fetchall()
        twice = "SELECT 1 FROM analyses GROUP BY capture_id HAVING count(*) > 1"
        require(not db.execute(twice).fetchall(), "A photo is analysed twice")
    listed = {row[1:] for row in rows}
    files = {(file.parent.name, file.name, file.stat().st_size) for file in _photo_files(data_dir)}
    require(not listed - files, "A photo's row lacks its file")
    require(not files - listed, "A file has no row")
    return {capture_id: folder.photos / module / name for capture_id, module, name, _ in rows}


async def await_reconciled(port: int, data_dir: Path) -> None:
    """A station looks for what a crash has left while it already serves."""
    patience, listing = for_seconds(60), traffic.admin("GET", "/api/images?limit=1")
    while (await call(port, listing))["total"] < len(_photo_files(data_dir)):
        require(patience(), "A file has no row")
        await asyncio.sleep(0.2)


def _photo_files(data_dir: Path) -> list[Path]:
    return [file for file in DataFolder(data_dir).photos.glob("*/*") if file.suffix != ".xmp"]
