"""What happens to a Pi in a shed: power cuts, a full card, and a clock that jumps."""

import asyncio
import os
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from random import Random

from tools.faults.drill import NotPossibleHere, Plan, require
from tools.faults.ledger import Ledger
from tools.harness import photos
from tools.harness.load import call, request, send
from tools.harness.processes import station
from tools.harness.traffic import admin, new_device_key

KINDS = ("photo", "heartbeat", "reading", "note")


def for_seconds(seconds: float) -> Callable[[], bool]:
    end = time.monotonic() + seconds
    return lambda: time.monotonic() < end


async def open_ledger(port: int) -> Ledger:
    ledger = Ledger(await new_device_key(port))
    await asyncio.to_thread(photos.capture)
    await require_served(ledger, port, "at first")
    return ledger


async def require_served(ledger: Ledger, port: int, when: str) -> None:
    for kind in KINDS:
        require(await ledger.send_one(port, kind), f"A {kind} was refused {when}")


async def kills(plan: Plan) -> str:
    """Every third kill aims at a checkpoint, and every fifth round is also killed as it starts."""
    chance, rounds, database = Random(plan.seed), 3 if plan.is_short else 100, "hivehive.duckdb"
    server, in_checkpoint = station(plan.folder, HIVEHIVE_STORAGE_CHECKPOINT_MB="1"), 0
    with server:
        ledger = await open_ledger(server.port)
    for number in range(rounds):
        if number % 5 == 2:
            server.start_and_kill(server.start_s * chance.uniform(0.6, 1))
        with server:
            load = asyncio.create_task(ledger.load(server.port, for_seconds(60)))
            await asyncio.sleep(chance.uniform(0.2, 1.5))
            if number % 3 == 0:
                in_checkpoint += await asyncio.to_thread(_await_write, plan.folder / database)
            server.kill()
            await load
    with server:
        await ledger.load(server.port, for_seconds(1))
    return (
        f"{rounds} kills, {in_checkpoint} as the database file changed: {ledger.audit(plan.folder)}"
    )


def _await_write(file: Path) -> bool:
    """Only a checkpoint writes to the database file itself."""
    before, waiting = file.stat().st_mtime_ns, for_seconds(10)
    while waiting() and file.stat().st_mtime_ns == before:
        time.sleep(0.0005)
    return waiting()


async def full_disk(plan: Plan) -> str:
    settings = {"HIVEHIVE_STORAGE_RESERVE_MB": "8", "HIVEHIVE_STORAGE_CHECKPOINT_MB": "1"}
    with _small_disk(plan.folder / "disk") as disk:
        server, ballast = station(disk / "data", "hivehive", (), **settings), disk / "ballast"
        with server:
            ledger = await open_ledger(server.port)
            _fill(ballast, leaving=6 << 20)
            require(not await ledger.send_one(server.port, "photo"), "A photo took the reserve")
            require(await ledger.send_one(server.port, "reading"), "Readings stopped too early")
            _fill(ballast, leaving=200_000)
            patience = for_seconds(60)
            await ledger.load(server.port, lambda: ledger.statuses[507] < 50 and patience())
            require(ledger.statuses[507], "A full disk was never answered with 507")
            await call(server.port, request("GET", "/api/modules"))
            ballast.unlink()
            await require_served(ledger, server.port, "once there was room again")
            await ledger.load(server.port, for_seconds(1))
        return f"{ledger.statuses[507]} refusals, then recovery: {ledger.audit(disk / 'data')}"


@contextmanager
def _small_disk(place: Path) -> Iterator[Path]:
    place.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", str(place)]
    if subprocess.run(mount, capture_output=True).returncode:
        raise NotPossibleHere("mounting a tmpfs needs root")
    try:
        yield place
    finally:
        subprocess.run(["umount", place], check=True)


def _fill(ballast: Path, leaving: int) -> None:
    disk = os.statvfs(ballast.parent)
    with suppress(OSError), ballast.open("ab") as file:
        file.write(bytes(max(0, disk.f_bavail * disk.f_frsize - leaving)))


async def clock_jumps(plan: Plan) -> str:
    """A year ahead, back to today, a year behind, and back again."""
    jumps = (signal.SIGUSR1, signal.SIGUSR2, signal.SIGUSR2, signal.SIGUSR1)
    with station(plan.folder, "tools.harness.warped", WARP_SPEED="300") as server:
        ledger = await open_ledger(server.port)
        for jump in jumps:
            load = asyncio.create_task(ledger.load(server.port, for_seconds(0.5)))
            os.kill(server.pid, jump)
            await load
            await require_served(ledger, server.port, "after a jump")
            year = (await call(server.port, request("GET", "/api/health")))["timestamp"][:4]
            patience = for_seconds(30)
            while not (await _last_status_check(server.port)).startswith(year):
                require(patience(), "The jobs stopped after a jump")
                await asyncio.sleep(0.1)
            for path in ("/api/modules", "/api/devices", "/api/conditions", "/metrics"):
                require((await send(server.port, admin("GET", path)))[0] == 200, f"{path} failed")
            alerts = (await call(server.port, admin("GET", "/api/admin/alerts")))["recent"]
            require(all(a["kind"] != "device" for a in alerts), "A jump looked like silence")
    return f"{len(jumps)} jumps: {ledger.audit(plan.folder)}"


async def _last_status_check(port: int) -> str:
    jobs = (await call(port, admin("GET", "/api/v1/super_admin/jobs")))["items"]
    return str(next(job["last_run"] for job in jobs if job["name"] == "status-checks"))
