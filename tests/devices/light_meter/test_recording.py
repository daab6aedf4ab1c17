import hashlib
import json
import re
from datetime import datetime

import pytest

from hivehive.core.counters import Counters
from hivehive.devices.light_meter import writer
from hivehive.devices.light_meter.manifest import Config, Manifest
from tests.support.recorder import (
    is_unbroken,
    meter_view,
    numbers_in,
    recorded,
    rows_of,
    start_recording,
    stop_recording,
)
from tests.support.station import FROM_OUTSIDE, eventually, next_event

UNKNOWN = "550e8400-e29b-41d4-a716-446655440000"


async def test_a_recording_from_start_to_delete(metered):
    guest, metadata = metered.guest, {"mission": "Orchard, «north»", "plots": [1, 2]}
    body = {"chunk_interval_s": 15, "metadata": metadata}
    started = (await guest.post("/record/start", json=body, expect=201)).json
    session = started["session_id"]
    directory = metered.folder.recordings / session
    assert (started["sensor_id"], started["storage_path"]) == ("SIM0001", str(directory))
    assert started["config"] == {
        "mode": "freerun",
        "averaging": 125,
        "adc_rate_hz": 125,
        "sample_period_s": 1.0,
        "chunk_interval_s": 15,
        "max_chunk_size_mb": 5,
    }
    again = (await guest.post("/record/start", expect=409)).json
    assert (again["error_code"], again["session_id"]) == ("ALREADY_RECORDING", session)
    refused = await metered.admin.delete(f"/record/{session}", expect=409)
    assert refused.json["error_code"] == "SESSION_ACTIVE"

    await recorded(metered, chunks=2)
    status = await guest.json(f"/record/status?session_id={session}")
    assert (status["state"], status["sensor_health"]["connected"]) == ("recording", True)
    assert status["last_chunk"]["index"] == status["chunks_written"] - 1
    assert status["elapsed_s"] >= 30 and "stopped_at" not in status
    await eventually(lambda: json.loads((directory / "manifest.json").read_text())["chunks"])

    stopped = await stop_recording(metered, session)
    listing = await guest.json(f"/record/snapshots?session_id={session}")
    numbers, size = [], 0
    for index, chunk in enumerate(listing["chunks"]):
        reply = await guest.get(chunk["download_url"], expect=200)
        assert chunk["name"] == f"chunk-{index:06}.csv" and chunk["row_start"] == len(numbers)
        assert reply.headers["ETag"] == f'"{hashlib.sha256(reply.body).hexdigest()}"'
        assert reply.headers["ETag"] == f'"{chunk["sha256"]}"'
        assert reply.text.startswith("timestamp,sensor_id,mode,value,tag,temp_c,vin\n")
        assert re.match(r"2026-07-01T\d\d:\d\d:\d\d\.\d{3}Z$", rows_of(reply.text)[0][0])
        numbers += [int(float(row[3])) for row in rows_of(reply.text)]
        size += len(reply.body)
        assert chunk["row_end"] == len(numbers) - 1
    assert is_unbroken(numbers) and numbers == await numbers_in(metered, session)
    assert (stopped["total_rows"], stopped["total_bytes"]) == (len(numbers), size)
    assert stopped["final_chunk"]["sha256"] == listing["chunks"][-1]["sha256"]
    later = await guest.json(f"/record/snapshots?session_id={session}&since_index=0")
    assert later == listing | {"chunks": listing["chunks"][1:]}
    manifest = json.loads((directory / "manifest.json").read_text())
    assert (manifest["state"], manifest["metadata"]) == ("stopped", metadata)
    assert manifest == await guest.json(f"/api/recordings/{session}/manifest")

    await metered.restart()
    assert await guest.json(f"/record/status?session_id={session}") == {
        "session_id": session,
        "state": "stopped",
        "started_at": started["started_at"],
        "stopped_at": stopped["stopped_at"],
        "duration_s": stopped["duration_s"],
        "rows_captured": len(numbers),
        "bytes_written": size,
        "chunks_written": len(listing["chunks"]),
    }
    twice = (await guest.post("/record/stop", json={"session_id": session}, expect=409)).json
    assert (twice["error_code"], twice["stopped_at"]) == ("ALREADY_STOPPED", stopped["stopped_at"])
    [listed] = (await guest.json("/api/recordings"))["recordings"]
    assert (listed["id"], listed["rows"], listed["metadata"]) == (session, len(numbers), metadata)

    await guest.delete(f"/record/{session}", expect=401)
    await metered.admin.delete(f"/record/{session}", expect=204)
    assert not directory.exists()
    await guest.get(f"/record/status?session_id={session}", expect=404)


async def test_ranges_and_revalidation(metered):
    session = await start_recording(metered)
    await recorded(metered, rows=3)
    name = (await stop_recording(metered, session))["final_chunk"]["name"]
    path = f"/files/{session}/{name}"
    whole = await metered.guest.get(path, expect=200)
    size, etag = len(whole.body), whole.headers["ETag"]
    assert whole.headers["Content-Type"] == "text/csv"
    assert whole.headers["Content-Disposition"] == f'attachment; filename="{name}"'
    for headers, status, body, content_range in [
        ({"Range": "bytes=0-9"}, 206, whole.body[:10], f"bytes 0-9/{size}"),
        ({"Range": "bytes=10-99999"}, 206, whole.body[10:], f"bytes 10-{size - 1}/{size}"),
        ({"Range": "bytes=-5", "If-Range": etag}, 206, whole.body[-5:], None),
        ({"Range": "bytes=5-", "If-Range": '"other"'}, 200, whole.body, None),
        ({"Range": "rows=1-2"}, 200, whole.body, None),
        ({"Range": f"bytes={size}-"}, 416, None, f"bytes */{size}"),
        ({"If-None-Match": etag}, 304, b"", None),
    ]:
        reply = await metered.guest.get(path, headers=headers, expect=status)
        assert body in (None, reply.body)
        assert content_range in (None, reply.headers.get("Content-Range"))
    head = await metered.guest.request("HEAD", path, expect=200)
    assert head.headers["Content-Length"] == str(size)
    for other in ("chunk-000999.csv", "manifest.json", "..%2F..%2Fhivehive.duckdb"):
        missing = (await metered.guest.get(f"/files/{session}/{other}", expect=404)).json
        assert (missing["error_code"], missing["available_chunks"][-1]) == ("CHUNK_NOT_FOUND", name)


async def test_chunks_roll_by_size(tmp_path, clock):
    now, sealed = "2026-07-01T12:20:00.000Z", []
    manifest = Manifest(
        session_id=UNKNOWN,
        started_at=now,
        last_updated=now,
        sensor_id="Q1",
        firmware_version="4.003",
        config=Config("freerun", 1, 500, 0.002, chunk_interval_s=300, max_chunk_size_mb=1),
    )
    chunks = writer.Writer(tmp_path, manifest, clock, Counters(), sealed.append)
    for number in range(50_000):
        chunks.add(f"{now},Q1,freerun,{number}.0,,,\n".encode())
        if number % 45_000 == 0:
            await chunks.flush()
    await chunks.flush()
    await chunks.seal()
    chunks.close()
    assert [1_000_000 - 50 < chunk.size <= 1_000_000 for chunk in sealed] == [True, True, False]
    rows = [row for chunk in sealed for row in rows_of((tmp_path / chunk.name).read_text())]
    assert [float(row[3]) for row in rows] == list(range(50_000))


async def test_every_event_arrives_and_the_newest_stream_wins(metered):
    session = await start_recording(metered, chunk_interval_s=15)
    path, seen = f"/events?session_id={session}", {}
    async with metered.guest.open("GET", path) as old:
        assert (await next_event(old))[0] == "session_started"
        async with metered.guest.open("GET", path) as stream:
            await old.read()
            while not {"chunk_written", "status_update", "ping"} <= set(seen):
                seen.update([await next_event(stream)])
            stopped = await stop_recording(metered, session)
            while event := await next_event(stream):
                seen.update([event])
    assert seen["chunk_written"]["sha256"] == stopped["final_chunk"]["sha256"]
    assert set(seen["status_update"]) == {"session_id", "rows", "bytes", "chunks", "elapsed_s"}
    assert seen["session_stopped"]["total_rows"] == stopped["total_rows"]
    async with metered.guest.open("GET", path) as late:
        assert [await next_event(late) for _ in range(3)] == [
            ("session_started", seen["session_started"]),
            ("session_stopped", seen["session_stopped"]),
            None,
        ]


async def test_a_long_recording_saves_its_manifest_less_often_then_hands_over(metered, monkeypatch):
    monkeypatch.setattr(writer, "MANIFEST_LAG", 2)
    monkeypatch.setattr("hivehive.devices.light_meter.recording.MAX_CHUNKS", 16)
    saved, write_manifest = [], writer.write_manifest

    def watch(directory, manifest):
        saved.append((manifest.session_id, manifest.total_chunks))
        write_manifest(directory, manifest)

    monkeypatch.setattr(writer, "write_manifest", watch)
    first = await start_recording(metered, roll_interval_s=1)

    async def successor():
        *newer, oldest = (await metered.guest.json("/api/recordings"))["recordings"]
        return oldest["state"] == "stopped" and newer[-1]["rows"] and newer[-1]

    second = await eventually(successor)
    assert second["metadata"] == {"continues": first}
    assert [count for session, count in saved if session == first][:4] == [1, 3, 7, 15]
    assert is_unbroken(await numbers_in(metered, first) + await numbers_in(metered, second["id"]))


async def test_wrong_requests_get_the_contracts_errors(start_station):
    hive = await start_station(recorder={"rate_limits": False})
    for method, path, body, status, code in [
        ("POST", "/record/start", {"chunk_interval_s": 301}, 400, "INVALID_CHUNK_INTERVAL"),
        ("POST", "/record/start", {"chunk_interval_s": "x"}, 400, "INVALID_CHUNK_INTERVAL"),
        ("POST", "/record/start", {"roll_interval_s": 0}, 400, "INVALID_CHUNK_INTERVAL"),
        ("POST", "/record/start", {"max_chunk_size_mb": 10**30}, 400, "INVALID_MAX_CHUNK_SIZE"),
        ("POST", "/record/start", {"metadata": []}, 400, "INVALID_FORMAT"),
        ("POST", "/record/start", {"metadata": {"a": "x" * 20000}}, 413, "BODY_TOO_LARGE"),
        ("POST", "/record/stop", {}, 400, "MISSING_FIELD"),
        ("POST", "/record/stop", {"session_id": UNKNOWN}, 404, "SESSION_NOT_FOUND"),
        ("GET", "/record/status", None, 400, "MISSING_FIELD"),
        ("GET", "/record/status?session_id=../keys", None, 404, "SESSION_NOT_FOUND"),
        ("GET", f"/record/snapshots?session_id={UNKNOWN}", None, 404, "SESSION_NOT_FOUND"),
        ("GET", f"/files/{UNKNOWN}/chunk-000000.csv", None, 404, "SESSION_NOT_FOUND"),
        ("GET", f"/events?session_id={UNKNOWN}", None, 404, "SESSION_NOT_FOUND"),
        ("DELETE", f"/record/{UNKNOWN}", None, 404, "SESSION_NOT_FOUND"),
    ]:
        error = (await hive.admin.request(method, path, json=body, expect=status)).json
        assert error["error_code"] == code and error["detail"] and error["timestamp"].endswith("Z")
    error = (await hive.guest.post("/record/start", json={"chunk_interval_s": 5}, expect=400)).json
    assert (error["value"], error["min"], error["max"]) == (5, 15, 300)
    for path in ("/instrument/health", "/api/light-meter", "/api/recordings"):
        await hive.guest.get(path, headers=FROM_OUTSIDE, expect=401)


@pytest.mark.parametrize("disconnect", ["/disconnect", "/sensor/disconnect"])
async def test_the_topside_client_works_unchanged(start_with_meter, disconnect):
    hive = await start_with_meter(recorder={"rate_limits": True})
    post = hive.guest.post
    await post(disconnect, expect=200)
    await post("/record/start", expect=424)
    for _ in range(2):
        await post("/sensor/connect?port=/dev/ttyUSB987&baud=9600", expect=200)
        await post("/sensor/start?poll_hz=500&auto_record=false", expect=200)
    body = {"rate_hz": 500, "schema_version": 1, "mission": "Dive 4", "roll_interval_s": 2}
    session = await start_recording(hive, **body)
    marker = {"session_id": session, "sync_id": '=1,"x"\n', "marker_type": "START"}
    marks = [(await post("/record/sync-marker", json=marker, expect=200)).json for _ in range(2)]
    assert marks[0] == marks[1]
    time = await hive.guest.json("/api/sync/time")
    assert time["pi_iso"] >= marks[0]["timestamp"]
    assert abs(datetime.fromisoformat(time["pi_iso"]).timestamp() * 1000 - time["pi_unix_ms"]) < 2
    await post("/sensor/stop", expect=409)
    await recorded(hive, chunks=2)
    await post("/record/sync-marker", json=marker | {"marker_type": "STOP"}, expect=200)
    await stop_recording(hive, session)

    for _ in range(30):
        listing = await hive.guest.json(f"/record/snapshots?session_id={session}")
    rows = []
    for index, chunk in enumerate(listing):
        reply = await hive.guest.get(f"/files/{session}/chunk_{index:05}.csv", expect=200)
        assert chunk == {
            "index": index,
            "name": f"chunk_{index:05}.csv",
            "sha256": hashlib.sha256(reply.body).hexdigest(),
            "size_bytes": len(reply.body),
        }
        assert reply.text.startswith("timestamp,sensor_id,mode,value,TempC,Vin\n")
        rows += rows_of(reply.text)
    markers = [row for row in rows if row[2] != "freerun"]
    assert [row[2] for row in markers] == ["SYNC_START", "SYNC_STOP"]
    assert markers[0][0] == marks[0]["timestamp"] and {len(row) for row in rows} == {6}
    assert {tuple(row[4:]) for row in rows if row not in markers} == {("25.19", "7.515")}

    assert (await post("/sensor/stop", expect=200)).json["state"] == "paused"
    session = await start_recording(hive)
    await recorded(hive, rows=1)
    await stop_recording(hive, session)
    for path in (disconnect, disconnect, "/sensor/stop"):
        assert (await post(path, expect=200)).json["state"] == "disconnected"


@pytest.mark.parametrize("calls", [["/sensor/stop"], ["/sensor/stop", "/disconnect"]])
async def test_a_meter_that_a_client_left_stopped_is_taken_back(start_with_meter, clock, calls):
    hive = await start_with_meter(recorder={"reclaim_after_s": 86400})
    for path in calls:
        left = (await hive.guest.post(path, expect=200)).json["state"]
    await clock.sleep(12)
    view = await meter_view(hive)
    assert view["state"] == left
    clock.advance(days=1)
    await meter_view(hive, lambda now: now["reading"]["value"] > view["reading"]["value"])
