"""Commands for the station itself: serving, its address, keys, passwords and checks."""

import argparse
import asyncio
import getpass
import json
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from hivehive.cli.client import connect, require_station, server_url
from hivehive.cli.commands import Commands
from hivehive.core.clock import Clock, time_zone
from hivehive.core.counters import Counters
from hivehive.core.errors import HiveError, Invalid, NotFound
from hivehive.core.events import Events
from hivehive.core.folder import DataFolder, FolderInUse
from hivehive.core.wording import Message
from hivehive.settings import Settings, settings_reference

if TYPE_CHECKING:
    from hivehive.upkeep.examination import Examination

_POLL_EVERY_S = 0.5
# Making sure that no other computer has its name takes a station a few seconds.
_NAME_TAKES_S = 8
_USERS = "/api/v1/super_admin/users"
_INDENT = " " * 19


def register(commands: Commands) -> None:
    parser = commands.add("admin-key", "show or replace the admin key", admin_key)
    parser.add_argument("--new", action="store_true", help="replace it, which ends every session")
    commands.add("config", "print every setting with its default", print_config)

    parser = commands.add("address", "show where to open the station, with a QR code", address)
    parser.add_argument(
        "--wait", type=int, default=0, metavar="SECONDS", help="for a station that is starting"
    )

    summary = "set a user's password; it is asked for, or read from standard input"
    parser = commands.add("password", summary, set_password)
    parser.add_argument("username", nargs="?", default="admin", help="default: admin")

    commands.add("test-alert", "send a test message to every alert address", test_alert)

    parser = commands.add("doctor", "check the station and say what to do", doctor)
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")


async def serve(arguments: argparse.Namespace, settings: Settings) -> None:
    from hivehive import server

    await server.serve(settings, launch=arguments.launch)


def admin_key(arguments: argparse.Namespace, settings: Settings) -> None:
    from hivehive.accounts.keys import AdminKey

    folder = settings.station.folder()
    key = AdminKey(folder, settings.admin.key)
    if not key.value:
        require_station(folder)
    print(key.replace() if arguments.new or not key.value else key.value)


def print_config(_: argparse.Namespace, __: Settings) -> None:
    print(settings_reference(), end="")


async def address(arguments: argparse.Namespace, settings: Settings) -> None:
    from hivehive.web.discovery import read_station_address, terminal_qr

    folder = settings.station.folder()
    local_url = await _local_url(folder, time.monotonic() + arguments.wait)
    deadline = time.monotonic() + _NAME_TAKES_S
    while (found := read_station_address(folder)) and found.awaits_name():
        if time.monotonic() >= deadline:
            break
        await asyncio.sleep(_POLL_EVERY_S)
    urls = found.urls() if found else [local_url]
    print(f"{terminal_qr(urls[-1], sys.stdout)}HiveHive is running. Open {' or '.join(urls)}")


async def _local_url(folder: DataFolder, deadline: float) -> str:

    while True:
        with suppress(FolderInUse):  # It is starting.
            if url := server_url(folder):
                return url
        if time.monotonic() >= deadline:
            raise HiveError(
                f"No station is running in {folder.root}. "
                "If it is a service, `journalctl -u hivehive` says why"
            )
        await asyncio.sleep(_POLL_EVERY_S)


async def set_password(arguments: argparse.Namespace, settings: Settings) -> None:
    from hivehive.accounts.users import check_username

    name = arguments.username
    check_username(name)
    require_station(settings.station.folder())
    password = _read_password(name)
    async with connect(settings) as station:
        query = {"filter": json.dumps({"username": {"like": name}})}
        if not (found := (await station.ask("GET", _USERS, dict, query))["items"]):
            raise NotFound(f"This station has no user named {name}")
        await station.call("PUT", f"{_USERS}/{found[0]['id']}", body={"password": password})
    print(f"The password of {name} is set, and their logins have ended.")


def _read_password(name: str) -> str:
    try:
        if not sys.stdin.isatty():
            return sys.stdin.buffer.readline(4096).decode("utf-8-sig").rstrip("\r\n")
        password = getpass.getpass(f"New password for {name}: ")
        if getpass.getpass("Once more: ") != password:
            raise Invalid("The two passwords differ; nothing was changed")
    except (EOFError, UnicodeDecodeError):
        raise Invalid("No password could be read; give one line of UTF-8") from None
    return password


async def test_alert(_: argparse.Namespace, settings: Settings) -> int:
    from hivehive.alerts.delivery import send_test
    from hivehive.alerts.preferences import Preferences

    preferences = Preferences(settings.alerts, settings.station.folder().keys)
    await preferences.open()
    targets = preferences.targets()
    if not targets:
        raise HiveError("No alert address is set; add one in the dashboard, or to alerts.urls")
    errors = await send_test(settings.station, settings.station.offline, targets)
    for target, error in zip(targets, errors, strict=True):
        print(f"{target.label}: {error or 'sent'}")
    return int(any(errors))


async def doctor(arguments: argparse.Namespace, settings: Settings) -> int:
    from hivehive.upkeep.doctor import Finding, Findings, check_ports

    # The server knows best what it may read and write: it can be another user, in a sandbox.
    if url := server_url(settings.station.folder()):
        async with connect(settings) as station:
            findings = (await station.ask("GET", "/api/doctor", Findings)).findings
        findings.append(Finding("ports", "ok", Message("The station answers at {url}.", url=url)))
    else:
        findings = [*await _closed_folder(settings).findings(), *check_ports(settings.server)]
    if arguments.json:
        print(msgspec.json.format(msgspec.json.encode(Findings(findings), enc_hook=str)).decode())
    else:
        for finding in findings:
            level = finding.level if finding.level == "ok" else finding.level.upper()
            print(f"{level:<9}{finding.check:<10}{finding.message}")
            if finding.advice:
                print(_INDENT + finding.advice)
    return int(any(finding.level == "problem" for finding in findings))


def _closed_folder(settings: Settings) -> "Examination":
    """Opening the station would upgrade and repair its data, and fail on a damaged database."""
    from hivehive.upkeep.disk import DiskWatch
    from hivehive.upkeep.doctor import read_closed_database
    from hivehive.upkeep.examination import Examination
    from hivehive.vision.model import Model

    folder, clock, model = settings.station.folder(), Clock(), settings.nests.model
    return Examination(
        folder,
        clock,
        time_zone(settings.station.time_zone),
        settings.backup,
        settings.recorder,
        DiskWatch(folder, clock, Events(Counters()), settings.disk, settings.storage.reserve_mb),
        lambda: asyncio.to_thread(read_closed_database, folder),
        lambda: asyncio.to_thread(Model, Path(model).expanduser() if model else None),
    )
