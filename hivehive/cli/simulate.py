"""`hivehive simulate`: devices without hardware."""

import argparse
import math
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from hivehive.cli.commands import Commands
from hivehive.core.clock import Clock
from hivehive.core.errors import HiveError, Invalid
from hivehive.settings import Settings


def register(commands: Commands) -> None:
    parser = commands.add("simulate", "play simulated devices against a station", run)
    add = parser.add_argument
    for kind in ("cameras", "sensors", "nodes"):
        add(f"--{kind}", type=count, metavar="N", help="default: one of each kind")
    add("--url", help="default: the station that is running on the data folder")
    add("--key", help="a device key; needed with --url, for sensors and nodes")
    add("--rounds", type=count, metavar="N", help="reports from each device; default: no end")
    add("--interval", type=seconds, metavar="SECONDS", help="default: each kind's real pace")


def count(text: str) -> int:
    if int(text) < 0:
        raise ValueError(text)
    return int(text)


def seconds(text: str) -> float:
    if not 0 <= float(text) < math.inf:
        raise ValueError(text)
    return float(text)


async def run(arguments: argparse.Namespace, settings: Settings) -> int:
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
    from hivehive.cli.running import running_server

    if arguments.url:
        yield arguments.url, arguments.key or ""
    elif not (server := running_server(settings)):
        folder = settings.station.folder().root
        raise HiveError(f"No station is running in {folder}; start it, or pass --data-dir or --url")
    elif arguments.key:
        yield server.url, arguments.key
    else:
        key = await server.json("POST", "/api-keys", body={"description": "Simulated devices"})
        try:
            yield server.url, key["api_key"]
        finally:
            with suppress(HiveError):  # If the station has gone, nobody knows the key any more.
                await server.call("DELETE", f"/api-keys/{key['key_id']}")
