"""Checking the station, whether it runs or not."""

import argparse
import asyncio
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from hivehive.cli.commands import Commands
from hivehive.core.clock import Clock, time_zone
from hivehive.core.counters import Counters
from hivehive.core.events import Events
from hivehive.settings import Settings
from hivehive.upkeep.doctor.wire import Finding, Findings

if TYPE_CHECKING:
    from hivehive.cli.running import RunningServer
    from hivehive.vision.model import Model

_INDENT = " " * 19


def register(commands: Commands) -> None:
    parser = commands.add("doctor", "check the station and say what to do", doctor)
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")


async def doctor(arguments: argparse.Namespace, settings: Settings) -> int:
    from hivehive.cli.running import running_server

    if server := running_server(settings):
        findings = await _ask(server)
    else:
        findings = await _examine(settings)
    if arguments.json:
        print(msgspec.json.format(msgspec.json.encode(Findings(findings))).decode())
    else:
        for finding in findings:
            level = finding.level if finding.level == "ok" else finding.level.upper()
            print(f"{level:<9}{finding.check:<10}{finding.message}")
            if finding.advice:
                print(_INDENT + finding.advice)
    return int(any(finding.level == "problem" for finding in findings))


async def _ask(server: "RunningServer") -> list[Finding]:
    """The server knows best what it may read and write: it can be another user, in a sandbox."""
    body = await server.call("GET", "/api/doctor")
    answering = Finding("ports", "ok", f"The station answers at {server.url}.")
    return [*msgspec.json.decode(body, type=Findings).findings, answering]


async def _examine(settings: Settings) -> list[Finding]:
    """Without opening the station, which would upgrade and repair its data."""
    from hivehive.upkeep.disk.watch import DiskWatch
    from hivehive.upkeep.doctor.data import read_closed_database
    from hivehive.upkeep.doctor.examination import Examination
    from hivehive.upkeep.doctor.machine import check_ports

    folder, clock = settings.station.folder(), Clock()
    examination = Examination(
        folder,
        clock,
        time_zone(settings.station.time_zone),
        settings.backup,
        settings.recorder,
        DiskWatch(folder, clock, Events(Counters()), settings.disk, settings.storage.reserve_mb),
        lambda: asyncio.to_thread(read_closed_database, folder),
        lambda: asyncio.to_thread(_load_model, settings.nests.model),
    )
    return [*await examination.findings(), *check_ports(settings.server)]


def _load_model(name: str) -> "Model":
    from hivehive.vision.model import Model

    return Model(Path(name).expanduser() if name else None)
