"""Stations and a phone on a network that exists only in namespaces of their own.

`python -m tests.support.lan FOLDER` prints what the phone found. Start it with `NAMESPACES`.
"""

import json
import subprocess
import sys
from contextlib import AsyncExitStack, redirect_stdout
from pathlib import Path

import msgspec
import uvloop
from zeroconf import DNSQuestionType, ServiceInfo
from zeroconf.asyncio import AsyncZeroconf

from hivehive.server import serving
from hivehive.settings import Settings
from hivehive.web import mdns
from hivehive.web.addresses import lan_addresses
from hivehive.web.discovery import read_station_address
from tests.support.station import eventually

FIRST, SECOND, OTHER_COMPUTER = "192.168.77.20", "192.168.77.21", "192.168.77.3"
BRIDGE = "172.17.0.1"


def ip(*commands):
    subprocess.run(["ip", "-batch", "-"], input="\n".join(commands), text=True, check=True)


async def main(folder):
    mdns.CHECK_EVERY_S = 0.05
    ip(
        "link add eth0 type veth peer name cable",
        *(f"link set {n} up" for n in ("lo", "eth0", "cable")),
    )
    async with AsyncExitStack() as stack:

        async def start(name, host="0.0.0.0", **station):
            sections = {
                "station": {"data_dir": str(folder / name), "name": f"St. {name}", **station},
                "server": {"host": host, "port": 0, "mdns_name": name},
                "weather": {"enabled": False},
            }
            server = await stack.enter_async_context(serving(msgspec.convert(sections, Settings)))
            return server.station.core.folder

        async def look_up(title):
            service = ServiceInfo(mdns.SERVICE, f"{title}.{mdns.SERVICE}")
            async with AsyncZeroconf(interfaces=[address]) as phone:
                await service.async_request(phone.zeroconf, 20_000, DNSQuestionType.QM)
            return [service.server, service.parsed_addresses()]

        quiet = [await start("offline", offline=True), await start("loopback", host="127.0.0.1")]
        garden = await start("garden")
        ip(f"address add {(address := FIRST)}/24 dev eth0")  # Wi-Fi comes up after the start.
        await eventually(lambda: read_station_address(garden).name)
        found = {"at first": await look_up("St garden")}
        found["quiet"] = [read_station_address(station).name for station in quiet]

        ip("address flush dev eth0", f"address add {(address := SECOND)}/24 dev eth0")
        found["after a move"] = await look_up("St garden")

        rival = await stack.enter_async_context(AsyncZeroconf(interfaces=[address]))
        namesake = ServiceInfo(
            mdns.SERVICE,
            f"Other.{mdns.SERVICE}",
            80,
            server="garden.local.",
            parsed_addresses=[OTHER_COMPUTER],
        )
        await rival.async_register_service(namesake)
        await eventually(lambda: read_station_address(garden).name != "garden.local")
        found["beside a namesake"] = await look_up("St garden")

        ip("link add docker0 type veth peer name container", f"address add {BRIDGE}/16 dev docker0")
        like_avahi = ServiceInfo(
            mdns.SERVICE,
            f"Own.{mdns.SERVICE}",
            80,
            server="shed.local.",
            parsed_addresses=["127.0.0.1", address, BRIDGE, "::1", "fe80::1"],
        )
        await rival.async_register_service(like_avahi)
        shed = await start("shed")
        await eventually(lambda: read_station_address(shed).name)
        found["beside its own Avahi"] = read_station_address(shed).name
    return found


if __name__ == "__main__":
    if lan_addresses():
        sys.exit("Start this in a network namespace of its own")
    with redirect_stdout(sys.stderr):
        found = uvloop.run(main(Path(sys.argv[1])))
    print(json.dumps(found))
