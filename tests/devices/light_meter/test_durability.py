import errno
import json
import os
import shutil
import threading
from datetime import timedelta

import pytest

from hivehive.devices.light_meter import archive, writer
from hivehive.devices.light_meter.meter import port_problem
from hivehive.devices.light_meter.settings import RecorderSettings
from tests.support.recorder import (
    is_unbroken,
    meter_id,
    meter_view,
    numbers_in,
    recorded,
    sampling,
    start_recording,
    stop_recording,
)
from tests.support.station import next_event


@pytest.fixture
def disk(monkeypatch):
    """While `disk.error` is set, a recording's syncs fail, after the bytes have been written."""
    real_fsync = os.fsync

    def fsync(descriptor):
        if fsync.error and threading.current_thread().name.startswith("recording"):
            raise OSError(fsync.error, os.strerror(fsync.error))
        real_fsync(descriptor)

    fsync.error = None
    monkeypatch.setattr(os, "fsync", fsync)
    return fsync


async def finished_recording(hive, chunks):
    session = await start_recording(hive, chunk_interval_s=15)
    await recorded(hive, chunks=chunks)
    await stop_recording(hive, session)
    return session, hive.folder.recordings / session


async def test_a_power_cut_at_any_byte_leaves_whole_rows(metered):
    session, directory = await finished_recording(metered, chunks=3)
    numbers = await numbers_in(metered, session)
    manifest = json.loads((directory / "manifest.json").read_text())
    first, second, third = manifest["chunks"][:3]
    content = (directory / third["name"]).read_bytes()
    row_ends = [at + 1 for at, byte in enumerate(content) if byte == ord("\n")][1:]
    as_saved = {"state": "recording", "stopped_at": None, "chunks": [first], "total_chunks": 1}
    as_saved |= {"total_rows": first["row_count"], "total_bytes": first["size"]}
    await metered.halt()

    cuts = [0, 20, row_ends[0] - 1, row_ends[0], row_ends[-1] - 3, row_ends[-1]]
    tails = [b"", b"\0" * 5000 + b"\n", b"\0\0\0" + content[row_ends[0] - 30 :]]
    cases = {}
    for cut in cuts:
        for tail in tails:
            copy = directory.with_name(f"{len(cases):08}{session[8:]}")
            copy.mkdir()
            for chunk in (first, second):
                shutil.copy(directory / chunk["name"], copy)
            (copy / f"{third['name']}.open").write_bytes(content[:cut] + tail)
            saved = manifest | as_saved | {"session_id": copy.name}
            (copy / "manifest.json").write_text(json.dumps(saved))
            cases[copy] = second["row_end"] + 1 + sum(end <= cut for end in row_ends)
    await metered.start()

    for copy, rows in cases.items():
        status = await metered.guest.json(f"/record/status?session_id={copy.name}")
        assert (status["state"], status["rows_captured"]) == ("interrupted", rows)
        assert await numbers_in(metered, copy.name) == numbers[:rows]
        assert not list(copy.glob("*.open"))
    assert list(archive.recording_problems(metered.folder.recordings)) == []


async def test_a_shutdown_seals_every_row(metered):
    session = await start_recording(metered)
    await recorded(metered, rows=2)
    latest = (await meter_view(metered))["reading"]["value"]
    await metered.restart(recorder={"port": ""})
    [listed] = (await metered.guest.json("/api/recordings"))["recordings"]
    assert (listed["state"], listed["problem"]) == ("interrupted", "The station was shut down")
    assert (await numbers_in(metered, session))[-1] >= latest


async def meter_warnings(hive):
    await sampling(hive)
    return (await hive.admin.json(f"/api/devices/{await meter_id(hive)}"))["warnings"]


async def test_an_interruption_is_shown_for_a_week(metered, clock):
    await start_recording(metered)
    await metered.restart()
    assert "recording_interrupted" in await meter_warnings(metered)
    assert (await meter_view(metered))["recording"] is None
    clock.jump_to(clock.now() + timedelta(days=8))
    assert "recording_interrupted" not in await meter_warnings(metered)


async def test_a_recording_resumes_after_each_restart_until_it_is_stopped(metered, clock):
    first = await start_recording(metered, resume=True, chunk_interval_s=20, metadata={"a": 1})
    as_a_power_cut_leaves_it = (metered.folder.recordings / first / "manifest.json").read_bytes()
    await metered.halt()
    (metered.folder.recordings / first / "manifest.json").write_bytes(as_a_power_cut_leaves_it)
    clock.jump_to(clock.now() - timedelta(days=1))  # A Pi has no clock battery.
    await metered.start()
    second = await recorded(metered, rows=1)
    assert second["metadata"] == {"a": 1, "continues": first}

    await metered.restart()
    third = (await meter_view(metered))["recording"]
    assert third["metadata"] == {"a": 1, "continues": second["id"]}
    listing = await metered.guest.json(f"/record/snapshots?session_id={third['id']}")
    assert listing["chunk_interval_s"] == 20
    await stop_recording(metered, third["id"])
    assert "recording_interrupted" not in await meter_warnings(metered)

    await metered.admin.delete(f"/record/{second['id']}", expect=204)
    await metered.restart()
    assert (await meter_view(metered))["recording"] is None


@pytest.mark.parametrize(
    ("number", "code"), [(errno.ENOSPC, "DISK_FULL"), (errno.EIO, "CHUNK_WRITE_FAILED")]
)
async def test_rows_wait_out_a_failing_disk(metered, disk, number, code):
    session = await start_recording(metered, chunk_interval_s=15)
    await recorded(metered, rows=2)
    async with metered.guest.open("GET", f"/events?session_id={session}") as stream:
        disk.error = number
        while (event := await next_event(stream))[0] != "error":
            pass
    assert event[1]["error_code"] == code
    assert event[1]["message"] in (await metered.guest.json("/instrument/health"))["warnings"]
    sent = metered.meter.counts.sent
    await meter_view(metered, lambda view: view["reading"]["value"] > sent + 3)
    disk.error = None
    await meter_view(metered, lambda view: not view["warnings"])
    await stop_recording(metered, session)
    numbers = await numbers_in(metered, session)
    assert is_unbroken(numbers) and numbers[-1] > sent + 3
    assert list(archive.recording_problems(metered.folder.recordings)) == []


async def test_stopping_on_a_full_disk_keeps_what_was_written(metered, disk, monkeypatch):
    session = await start_recording(metered, chunk_interval_s=15)
    rows = (await recorded(metered, rows=17))["rows"]
    disk.error = errno.ENOSPC
    monkeypatch.setattr(writer, "MAX_PENDING_ROWS", 5)
    await recorded(metered, rowsDropped=1)
    reply = await metered.guest.post("/record/stop", json={"session_id": session}, expect=507)
    assert reply.json["error_code"] == "INSUFFICIENT_STORAGE"
    status = await metered.guest.json(f"/record/status?session_id={session}")
    assert status["state"] == "interrupted"
    disk.error = None
    await metered.restart()
    numbers = await numbers_in(metered, session)
    assert is_unbroken(numbers) and len(numbers) >= rows
    assert list(archive.recording_problems(metered.folder.recordings)) == []


async def test_a_recording_needs_room_to_start(start_with_meter):
    hive = await start_with_meter(recorder={"min_free_mb": 10**12})
    error = (await hive.guest.post("/record/start", expect=507)).json
    assert (error["error_code"], error["required_mb"]) == ("INSUFFICIENT_STORAGE", 10**12)
    assert error["available_mb"] > 0


async def test_damage_is_named_and_spares_the_rest(metered):
    session, directory = await finished_recording(metered, chunks=2)
    backed_up = [path.name for path in archive.files_to_back_up(metered.folder.recordings)]
    assert backed_up[:2] == ["manifest.json", "chunk-000000.csv"]
    (directory / "chunk-000000.csv").write_text("spoilt")
    [problem] = archive.recording_problems(metered.folder.recordings)
    assert "chunk-000000.csv does not match" in problem
    await metered.guest.get(f"/files/{session}/chunk-000000.csv", expect=404)
    await metered.guest.get(f"/api/recordings/{session}/csv", expect=404)
    await metered.guest.get(f"/files/{session}/chunk-000001.csv", expect=200)

    (directory / "manifest.json").write_text('{"version": "1.0", "sess')
    for _ in range(2):
        reply = await metered.guest.get(f"/record/snapshots?session_id={session}", expect=500)
        assert reply.json["error_code"] == "MANIFEST_CORRUPT"
        await metered.restart()
    assert (await metered.guest.json("/api/recordings"))["recordings"][0]["state"] == "corrupt"
    assert (directory / "chunk-000001.csv").exists()
    await metered.admin.delete(f"/record/{session}", expect=204)


def test_a_wrong_port_is_explained(tmp_path):
    def problem(port):
        return port_problem(RecorderSettings(port=str(port)))

    assert problem("") is None and problem("simulated") is None
    assert "does not exist" in problem(tmp_path / "ttyUSB0")
    assert "not a serial device" in problem(tmp_path)
    with pytest.raises(ValueError, match="must be a path"):
        problem("loop://")
