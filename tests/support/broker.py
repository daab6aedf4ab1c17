import asyncio
import os
import shutil
import socket
import subprocess
from contextlib import asynccontextmanager

import aiomqtt
import pytest

from tests.support.station import eventually


class Mosquitto:
    def __init__(self, program, config, port):
        self.command, self.port = [program, "-c", config], port
        config.write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\n")

    async def start(self):
        def listens():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self.port)) == 0

        self.process = subprocess.Popen(self.command, stderr=subprocess.DEVNULL)
        await eventually(listens)

    def stop(self):
        self.process.kill()
        self.process.wait()

    @asynccontextmanager
    async def watched(self):
        """What a subscriber such as Home Assistant knows, by topic."""
        known = {}

        async def follow(client):
            async for message in client.messages:
                known[message.topic.value] = message.payload.decode()

        async with aiomqtt.Client("127.0.0.1", self.port) as client:
            await client.subscribe("#")
            following = asyncio.create_task(follow(client))
            try:
                yield known
            finally:
                following.cancel()


@pytest.fixture
async def broker(tmp_path, unused_tcp_port):
    program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
    if program is None and not os.environ.get("CI"):
        pytest.skip("Mosquitto is not installed")
    broker = Mosquitto(program, tmp_path / "mosquitto.conf", unused_tcp_port)
    await broker.start()
    yield broker
    broker.stop()


async def station_at(broker, start_station):
    return await start_station(
        station={"offline": False},
        weather={"enabled": False},
        mqtt={"host": "127.0.0.1", "port": broker.port},
    )
