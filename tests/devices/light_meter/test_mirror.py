import asyncio

import aiohttp
import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer

from hivehive.core.errors import HiveError
from hivehive.devices.light_meter.mirror import Mirror
from hivehive.web.settings import ServerSettings
from hivehive.web.tls import tls_context
from tests.support.process import run_cli
from tests.support.recorder import recorded, start_recording, stop_recording
from tests.support.station import eventually

SESSION = "550e8400-e29b-41d4-a716-446655440000"


@pytest.fixture
async def follow(clock, tmp_path):
    """Mirrors into `follow.target`, and gathers what it says in `follow.said`."""

    async def follow(url, session=None):
        mirror = Mirror(http, url, clock, follow.said.append)
        return await mirror.follow(session or await mirror.newest_session(), follow.target)

    follow.target, follow.said = tmp_path / "mirror", []
    async with aiohttp.ClientSession() as http:
        yield follow


def contents(directory):
    return {path.name: path.read_bytes() for path in directory.iterdir()}


async def test_it_follows_to_the_final_chunk_through_rate_limits(start_with_meter, follow, clock):
    limits = {"rate_limits": True, "snapshots_per_minute": 1, "snapshots_burst": 0}
    hive = await start_with_meter(recorder=limits)
    session = await start_recording(hive, chunk_interval_s=15)
    following = asyncio.create_task(follow(hive.url))
    await eventually(lambda: any("Rate limit" in line for line in follow.said))
    stopped = await stop_recording(hive, session)
    outcome = await following
    assert (outcome.verified, outcome.failed) == (stopped["total_chunks"], [])
    assert contents(outcome.directory) == contents(hive.folder.recordings / session)


async def test_it_resumes_repairs_and_reports(metered, follow):
    session = await start_recording(metered, roll_interval_s=2)
    await recorded(metered, chunks=5)
    await stop_recording(metered, session)
    source, copy = metered.folder.recordings / session, follow.target / session
    originals = contents(source)
    names = sorted(originals)
    copy.mkdir(parents=True)
    (copy / names[0]).write_bytes(originals[names[0]])
    (copy / names[1]).write_bytes(b"rotten")
    (copy / f"{names[2]}.part").write_bytes(b"a wrong beginning")
    # The station's own first bytes are spoilt, so only a resumed download can verify.
    (copy / f"{names[3]}.part").write_bytes(originals[names[3]][:30])
    for name in names[3:5]:
        (source / name).write_bytes(b"#" + originals[name][1:])

    outcome = await follow(metered.url)
    assert outcome.failed == [names[4]] and f"{names[0]} verified" not in follow.said
    del originals[names[4]]
    assert contents(copy) == originals

    result = await asyncio.to_thread(run_cli, "mirror", metered.url, follow.target)
    assert result.returncode == 1 and f"could not be verified: {names[4]}" in result.stderr


async def test_it_says_why_it_cannot_begin(hive, follow):
    with pytest.raises(HiveError, match="no recording yet"):
        await follow(hive.url)
    with pytest.raises(HiveError, match=f"404: Session {SESSION} not found"):
        await follow(hive.url, SESSION)
    with pytest.raises(HiveError, match="not a session id"):
        await follow(hive.url, "../x")
    assert not follow.target.exists()


async def test_a_self_signed_certificate_is_explained(aiohttp_server, follow, tmp_path):
    server = await aiohttp_server(web.Application(), ssl=tls_context(ServerSettings(), tmp_path))
    with pytest.raises(HiveError, match="does not trust the certificate"):
        await follow(str(server.make_url("")))


async def test_a_listing_cannot_name_a_file_elsewhere(aiohttp_server, follow):
    async def answer(request):
        chunk = {"index": 0, "name": "../chunk-000000.csv", "sha256": "0" * 64, "size": 1}
        return web.json_response({"state": "stopped", "chunks_written": 1, "chunks": [chunk]})

    app = web.Application()
    app.router.add_get("/{anything:.*}", answer)
    server = await aiohttp_server(app)
    with pytest.raises(HiveError, match="does not answer as a recorder does"):
        await follow(str(server.make_url("/")), SESSION)


async def test_it_waits_out_a_restart_and_finds_the_successor(metered, follow, clock):
    first = await start_recording(metered, roll_interval_s=2, resume=True)

    async def relay(request):
        """Keeps one address, as the station comes back on another port."""
        try:
            reply = await metered.guest.get(request.path_qs)
        except aiohttp.ClientError:
            request.transport.abort()
            return web.Response()
        return web.Response(status=reply.status, body=reply.body)

    async with RawTestServer(relay) as server, aiohttp.ClientSession() as http:
        url = str(server.make_url(""))
        following = asyncio.create_task(follow(url))
        await eventually(lambda: follow.said)
        await metered.halt()
        await eventually(lambda: any("The connection failed" in line for line in follow.said))
        await metered.start()
        outcome = await following
        second = await Mirror(http, url, clock, print).successor_of(first)
    assert (outcome.state, outcome.failed) == ("interrupted", [])
    assert contents(outcome.directory) == contents(metered.folder.recordings / first)
    assert second == (await recorded(metered))["id"]
