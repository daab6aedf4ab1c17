"""What happens to a Pi in a shed: kills, power cuts, a full card, and a clock that jumps."""

import asyncio
import os
import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from random import Random

from hivehive.core.folder import DataFolder
from tools.faults.card import Card, mounted_card
from tools.faults.drill import NotPossibleHere, Plan, contents, for_seconds, require, watch_for
from tools.faults.interruptions import Interruptions
from tools.faults.ledger import Ledger, await_reconciled
from tools.faults.settings import Saves
from tools.harness import photos
from tools.harness.load import call, request, send
from tools.harness.processes import station
from tools.harness.traffic import admin, new_device_key

KINDS = ("photo", "heartbeat", "reading", "note")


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
    chance, rounds = Random(plan.seed), 1 if plan.is_short else plan.kills
    server, in_checkpoint = station(plan.folder, HIVEHIVE_STORAGE_CHECKPOINT_MB="1"), 0
    with server:
        ledger = await open_ledger(server.port)
    for number in range(rounds):
        if number % 5 == 0:
            with server.starting():
                await asyncio.sleep(server.start_s * chance.uniform(0.6, 1))
        with server:
            load = asyncio.create_task(ledger.load(server.port, for_seconds(60)))
            await asyncio.sleep(chance.uniform(0.2, 1.5))
            if number % 3 == 0:
                in_checkpoint += await asyncio.to_thread(_await_checkpoint, plan.folder)
            server.kill()
            await load
    with server:
        await _finish(ledger, server.port, plan.folder)
    return (
        f"{rounds} kills, {in_checkpoint} as the database file changed: {ledger.audit(plan.folder)}"
    )


async def power_cuts(plan: Plan) -> str:
    """First to new stations, and then to the last of them under load.

    Every third of those cuts aims at a checkpoint.
    """
    chance, saves, in_checkpoint = Random(plan.seed), Saves(), 0
    first_starts, rounds = (1, 1) if plan.is_short else (12, 100)
    with mounted_card(plan.folder) as card:
        interruptions = Interruptions(card.place, card)
        for number in range(first_starts):
            data = card.place / f"data-{number}"
            delay_s = chance.uniform(0, 0.5) if number % 3 else 0
            keys = await _first_start(data, interruptions, card, delay_s)
        server = station(data, HIVEHIVE_STORAGE_CHECKPOINT_MB="1")
        for number in range(rounds):
            with server:
                if number == 0:
                    ledger = await open_ledger(server.port)
                await saves.require_held(server.port)
                load = asyncio.gather(
                    ledger.load(server.port, for_seconds(60)),
                    saves.keep_saving(server.port, pause_s=0.1),
                )
                await asyncio.sleep(chance.uniform(0.2, 1.5))
                if number % 3 == 1:
                    in_checkpoint += await asyncio.to_thread(_await_checkpoint, data)
                card.cut_power(server)
                await load
        with server:
            await saves.require_held(server.port)
            await _finish(ledger, server.port, data)
        require(keys == _keys(data), "A key is lost or has changed")
        require(card.canaries_lost, "No cut lost an unsynced write, so the drill proves nothing")
        return (
            f"{first_starts} first starts interrupted; {card.cuts} cuts, {in_checkpoint} as the "
            f"database file changed, {card.canaries_lost} lost their unsynced canary; {len(keys)} "
            f"keys and the last of {saves.count:,} saves held; {ledger.audit(data)}"
        )


async def _first_start(
    data: Path, interruptions: Interruptions, card: Card, delay_s: float
) -> dict[str, bytes]:
    """Interrupted `delay_s` after its database appears, and again as soon as it answers.

    Gives the keys that it made.
    """
    folder, server = DataFolder(data), station(data, HIVEHIVE_ADMIN_KEY="")
    with server.starting():
        has_come = await interruptions.interrupt_at(folder.database.exists, server, delay_s)
        require(has_come, "No database was made")
    with server:
        status, _ = await send(server.port, request("GET", "/api/first-visit"))
        keys = _keys(data)
        card.cut_power(server)
    require(status == 200, "The new station no longer waits for its owner")
    require("admin-key" in keys and keys == _keys(data), "A key of the first start is lost")
    return keys


def _keys(data: Path) -> dict[str, bytes]:
    """Without the settings and the copy of who has access, which change as the station runs."""
    folder = DataFolder(data)
    changing = (folder.settings.name, "access.json")
    return {k: v for k, v in contents(folder.keys).items() if k not in changing}


def _await_checkpoint(data_dir: Path) -> bool:
    """Only a checkpoint writes to the database file itself."""
    file = DataFolder(data_dir).database
    before = file.stat().st_mtime_ns
    return watch_for(lambda: file.stat().st_mtime_ns != before, 10)


async def _finish(ledger: Ledger, port: int, data_dir: Path) -> None:
    await ledger.load(port, for_seconds(0.5))
    await require_served(ledger, port, "in the end")
    await await_reconciled(port, data_dir)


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
