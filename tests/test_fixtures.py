import json
import shutil

import pytest

from hivehive.core.migrations import known_migrations
from tests.support import sensors
from tests.support.accounts import log_in
from tests.support.lived_in import DEVICE_KEY, READ_AT, USER, read_all
from tests.support.station import REPOSITORY

FIXTURES = sorted((REPOSITORY / "fixtures").glob("format-*"))


def without_new_fields(found, expected):
    """Later releases may give more, but nothing less or different."""
    if isinstance(found, dict) and isinstance(expected, dict):
        return {k: without_new_fields(v, expected[k]) for k, v in found.items() if k in expected}
    if isinstance(found, list) and isinstance(expected, list) and len(found) == len(expected):
        return list(map(without_new_fields, found, expected))
    return found


def with_cameras_apart(expected):
    """In format 19, a camera that the station asks stood in the device list as its hotel."""
    for source in expected.get("/api/sources", {}).get("sources", []):
        for device in expected["/api/devices"]["devices"]:
            if device["id"] == source["moduleId"] and "hotelId" not in device:
                device |= {"id": f"source:{source['id']}", "kind": "source"}
                device["hotelId"] = source["moduleId"]
    expected["/api/devices"]["devices"].sort(key=lambda device: device["kind"])
    # These came in no particular order.
    expected.get("/api/sightings", {}).get("hotels", []).sort(key=lambda one: one["moduleId"])
    return expected


def test_todays_format_has_a_fixture():
    assert f"format-{max(known_migrations())}" in [fixture.name for fixture in FIXTURES]


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.name)
async def test_a_released_data_folder_gives_all_it_held(fixture, start_station, clock, tmp_path):
    expected = dict(map(json.loads, (fixture / "reads.jsonl").read_bytes().splitlines()))
    clock.jump_to(READ_AT)
    copy = shutil.copytree(fixture / "data", tmp_path / "copy")
    hive = await start_station(station={"data_dir": str(copy)})

    found = await read_all(hive, expected)
    for path, reply in with_cameras_apart(expected).items():
        assert without_new_fields(found.get(path), reply) == reply, path

    await log_in(hive.guest, USER)
    device = hive.client({"X-API-Key": DEVICE_KEY})
    readings = sensors.reading("one"), sensors.reading("two")
    assert await sensors.upload(device, *readings) == (["two"], ["one"])
