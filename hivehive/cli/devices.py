"""Commands for devices: camera firmware, mirroring a light recording, and simulation."""

import argparse
import math
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from hivehive.cli.client import connect, server_url
from hivehive.cli.commands import Commands
from hivehive.core.clock import Clock
from hivehive.core.errors import HiveError, Invalid
from hivehive.settings import Settings


def register(commands: Commands) -> None:
    parser = commands.add("firmware publish", "check a build and offer it to cameras", publish)
    parser.add_argument("merged", type=Path, help="the merged image, firmware.bin")
    parser.add_argument("app", type=Path, nargs="?", help="default: cut out of the merged image")
    parser.add_argument("--version", required=True, help="the name that the build reports")
    parser.add_argument("--sequence", required=True, help="higher than what the cameras run")
    parser.add_argument(
        "--allow-downgrade", action="store_true", help="cameras take it whatever their sequence"
    )
    commands.add("firmware withdraw", "stop offering any firmware", withdraw)

    parser = commands.add("mirror", "copy a light recording from a station as it grows", mirror)
    parser.add_argument("url", metavar="URL", help="the station, like http://hivehive.local:8000")
    parser.add_argument("directory", metavar="DIR", type=Path, help="gets a folder per recording")
    parser.add_argument("--session", metavar="ID", help="default: the one in progress, or the last")
    parser.add_argument(
        "--admin",
        action="store_true",
        help="send the key in HIVEHIVE_ADMIN_KEY, from outside the station's trusted networks",
    )

    parser = commands.add("simulate", "play simulated devices against a station", simulate)
    add = parser.add_argument
    for kind in ("cameras", "sensors", "nodes"):
        add(f"--{kind}", type=count, metavar="N", help="default: one of each kind")
    add("--url", help="default: the station that is running on the data folder")
    add("--key", help="a device key; needed with --url, for sensors and nodes")
    add("--rounds", type=count, metavar="N", help="reports from each device; default: no end")
    add("--interval", type=seconds, metavar="SECONDS", help="default: each kind's real pace")


def publish(arguments: argparse.Namespace, settings: Settings) -> None:
    from hivehive.devices.highfive.firmware import MAX_MERGED_BYTES, Release, Releases
    from hivehive.web.body import decode_texts

    def read(path: Path) -> bytes:
        with path.open("rb") as file:
            return file.read(MAX_MERGED_BYTES + 1)

    manifest = Releases(settings.station.folder().firmware).publish(
        decode_texts(vars(arguments), Release),
        read(arguments.merged),
        read(arguments.app) if arguments.app else None,
        Clock().now(),
    )
    print(
        f"Published {manifest.version}, sequence {manifest.sequence} "
        f"({manifest.app_size:,} bytes). Cameras fetch it when they next boot."
    )


def withdraw(_: argparse.Namespace, settings: Settings) -> None:
    from hivehive.devices.highfive.firmware import Releases

    Releases(settings.station.folder().firmware).withdraw()
    print("No firmware is offered any more.")


async def mirror(arguments: argparse.Namespace, settings: Settings) -> None:
    import aiohttp

    from hivehive.devices.light_meter.mirror import Mirror

    url = _station_url(arguments.url)
    if arguments.admin and not settings.admin.key:
        raise Invalid("--admin needs the station's admin key in HIVEHIVE_ADMIN_KEY")
    headers = {"X-Admin-Key": settings.admin.key} if arguments.admin else {}
    async with aiohttp.ClientSession(headers=headers) as http:
        client = Mirror(http, url, Clock(), _say)
        session_id = arguments.session or await client.newest_session()
        failed = []
        while session_id:
            _say(f"Following session {session_id!a}")
            outcome = await client.follow(session_id, arguments.directory)
            ending = "was interrupted" if outcome.state == "interrupted" else "has stopped"
            where = outcome.directory
            _say(f"The recording {ending}. Verified chunks in {where}: {outcome.verified}")
            failed += outcome.failed
            session_id = await client.successor_of(session_id)
    if failed:
        raise HiveError(f"These chunks could not be verified: {', '.join(failed)}")


def _station_url(text: str) -> str:
    url = text if "://" in text else f"http://{text}"
    try:
        parts = urlsplit(url)
        is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid:
        raise Invalid(f"{text!r} is not an address like http://hivehive.local:8000")
    return parts._replace(query="", fragment="").geturl()


def _say(line: str) -> None:
    print(line, flush=True)


def count(text: str) -> int:
    if int(text) < 0:
        raise ValueError(text)
    return int(text)


def seconds(text: str) -> float:
    if not 0 <= float(text) < math.inf:
        raise ValueError(text)
    return float(text)


async def simulate(arguments: argparse.Namespace, settings: Settings) -> int:
    from hivehive.measurements.devices import MAX_DEVICES
    from hivehive.simulate.device import open_link
    from hivehive.simulate.fleet import assemble, play

    numbers = [arguments.cameras, arguments.sensors, arguments.nodes]
    cameras, sensors, nodes = [n or 0 for n in numbers] if numbers != [None] * 3 else (1, 1, 1)
    if not 1 <= cameras + sensors + nodes <= MAX_DEVICES:
        raise Invalid(f"Simulate between 1 and {MAX_DEVICES} devices")
    if arguments.url and not arguments.url.startswith(("http://", "https://")):
        raise Invalid("--url must start with http:// or https://")
    if arguments.url and not arguments.key and sensors + nodes:
        raise Invalid("Sensors and nodes need --key, a device key of that station")
    fleet = assemble(cameras=cameras, sensors=sensors, nodes=nodes)
    devices = [device for of_kind in fleet.values() for device in of_kind]
    async with _station(arguments, settings) as (url, key), open_link(url, key) as link:
        print(f"Simulating {len(devices)} devices against {url}; Ctrl-C stops.", flush=True)
        link.on_failure = lambda reason: print(reason, file=sys.stderr)
        try:
            await play(
                devices, link, Clock(), rounds=arguments.rounds, interval_s=arguments.interval
            )
        finally:
            for what, of_kind in fleet.items():
                taken = sum(device.taken for device in of_kind)
                acknowledged = sum(device.acknowledged for device in of_kind)
                print(f"{what}: {taken} taken, {acknowledged} acknowledged")
    return int(any(device.acknowledged < device.taken for device in devices))


@asynccontextmanager
async def _station(
    arguments: argparse.Namespace, settings: Settings
) -> AsyncIterator[tuple[str, str]]:
    """Its address and a device key. The station on this computer lends one for the run."""

    folder = settings.station.folder()
    if not (url := arguments.url or server_url(folder)):
        raise HiveError(
            f"No station is running in {folder.root}; start it, or pass --data-dir or --url"
        )
    if arguments.url or arguments.key:
        yield url, arguments.key or ""
        return
    async with connect(settings) as station:
        body = {"description": "Simulated devices"}
        key = await station.ask("POST", "/api-keys", dict, body=body)
        try:
            yield url, key["api_key"]
        finally:
            with suppress(HiveError):  # If the station has gone, nobody knows the key any more.
                await station.call("DELETE", f"/api-keys/{key['key_id']}")
