"""Makes `fixtures/format-N`: a small data folder of today's format, and what reading it gives.

    python -m tools.make_fixture

Run it when a release brings a new format. The fixtures of released formats stay as they are.
"""

import asyncio
import json
import shutil
import tempfile
from pathlib import Path

import duckdb
from aiohttp import web
from aiohttp.test_utils import TestServer

from hivehive.core.folder import DataFolder
from hivehive.core.migrations import known_migrations
from hivehive.upkeep.contents import bytes_in, lasting_parts, readable_size
from tests.support.clock import ManualClock
from tests.support.lived_in import data_paths, live_in, read_all
from tests.support.station import RunningStation

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures"
# DuckDB's smallest. With its usual blocks, the same few rows take several megabytes.
BLOCK_BYTES = 16384


async def fill(root: Path) -> dict[str, object]:
    async def serve(app: web.Application) -> TestServer:
        server = TestServer(app)
        await server.start_server()
        return server

    hive = RunningStation(serve, root, ManualClock(), {})
    try:
        await live_in(hive)
        reads: dict[str, object] = await read_all(hive, await data_paths(hive))
        return reads
    finally:
        await hive.stop()


def copy_small(source: DataFolder, target: DataFolder) -> None:
    for part in lasting_parts(source):
        if part.is_dir():
            shutil.copytree(part, target.root / part.name, ignore=shutil.ignore_patterns(".*"))
        elif part != source.logs:  # The log tells of this computer.
            shutil.copyfile(part, target.root / part.name)
    small = source.root / "small.duckdb"
    with duckdb.connect(source.database) as database:
        database.execute(f"ATTACH '{small}' (BLOCK_SIZE {BLOCK_BYTES})")
        database.execute(f"COPY FROM DATABASE {source.database.stem} TO small")
    shutil.copyfile(small, target.database)


def main() -> None:
    fixture = FIXTURES / f"format-{max(known_migrations())}"
    with tempfile.TemporaryDirectory() as work:
        reads = asyncio.run(fill(Path(work)))
        shutil.rmtree(fixture, ignore_errors=True)
        copy_small(DataFolder(Path(work)), DataFolder(fixture / "data"))
    lines = (json.dumps(read, ensure_ascii=False, separators=(",", ":")) for read in reads.items())
    (fixture / "reads.jsonl").write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    print(f"{fixture}: {len(reads)} reads, {readable_size(bytes_in(fixture))}")


if __name__ == "__main__":
    main()
