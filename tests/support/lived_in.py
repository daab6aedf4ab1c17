"""A station with a little of every kind of data, and a way to read all of it back."""

import csv
import hashlib
import io
import re
from datetime import UTC, date, datetime

from hivehive.reports.tables import TABLES
from hivehive.seasons.forecasts import StoredForecast, store_forecast
from hivehive.simulate import camera as firmware
from hivehive.simulate.scenes import Conditions, make_hotel, photograph
from tests.devices.highfive.test_firmware import app_image, merged_image, publish
from tests.support import cameras, sensors
from tests.support.accounts import add_user, log_in
from tests.support.clock import ManualClock
from tests.support.hotels import hand_in, make_link
from tests.support.notebook import add_note, create
from tests.support.recorder import FastClock, recorded, sampling, start_recording, stop_recording
from tests.support.sources import serving_photo, settled

FIRST_DAY = datetime(2026, 6, 28, 12, 20, tzinfo=UTC)
READ_AT = datetime(2026, 7, 1, 13, tzinfo=UTC)
USER, NODE, DEVICE_KEY = "mira", "PROJ1-ESP3", "0123456789abcdef" * 4

# These tell of the program, the process or the computer, and not of the station's data.
_NOT_DATA = re.compile(
    r"/(web|assets|logs|events|metrics|info|openapi|instrument|$)|.*(health|model_definition|/qr)"
    r"|/api/(admin/logs|backup|disk|doctor|docs|events|station|status|sync|user-location|light-meter)"
    r"|/api/exports(/parquet|$)|/api/v1/super_admin/jobs"
    r"|/api/(inboxes|towns|sources/found|mqtt/published)|/weatherstation|/data/report"
    r"|/api/(settings|first-visit|restores|support)|.*/reanalyse"
)
# Their bytes depend on the release and its libraries.
_MADE_ON_REQUEST = re.compile(
    r"/snips/|/crops|/public|/report\.html|/time-lapse\.gif|/camtrap-dp\.zip"
)


async def live_in(hive):
    """Fill a new station through its routes. It is left restarted, at a standing READ_AT."""
    hive.clock = ManualClock(FIRST_DAY)
    await hive.restart(cameras={"analysis_wait_s": 30})
    await _cameras(hive)
    await _doubtful_photos(hive)
    await _owners_word(hive)
    await _forecast(hive)
    await _sensors(hive)
    await _garden(hive)
    await _notebook(hive)
    await publish(hive, merged_image(app_image(size=200)))
    limit = {"metric": "temperature_c", "above": 45}
    await hive.admin.post("/api/admin/alerts/thresholds", json=limit, expect=201)
    frost = {"alerts": {"thresholds": ["temperature_c < -20"]}}
    await hive.admin.patch("/api/settings", json=frost, expect=200)
    await hive.guest.post("/data", json={}, expect=401)
    await _recording(hive)
    hive.clock = ManualClock(READ_AT)
    await hive.restart(recorder={"port": ""})


async def _cameras(hive):
    admin, mac, hotel = hive.admin, cameras.MAC, make_hotel("block", 8)
    await cameras.register(hive.guest, latitude=48.14, longitude=11.58, email="owner@example.org")
    for day, contents in enumerate([{}, {}, {2: "mud"}, {2: "mud"}]):
        hive.clock.advance(days=bool(day))
        shot = photograph(hotel, contents, Conditions(seed=day, flaws=0.1, size=(400, 300)))
        name = firmware.photo_name(hive.clock.now())
        await cameras.upload(hive.guest, shot.jpeg, name, logs='{"fw": "miner", "rssi": -60}')
        await cameras.heartbeat(
            hive.guest, battery=80, rssi=-60, uptime_ms=1000, fw_version="miner"
        )
    site = (await admin.post("/api/sites", json={"name": "Südwand"}, expect=201)).json
    change = {"displayName": "Old oak", "siteId": site["id"]}
    await admin.patch(f"/api/devices/{mac}", json=change, expect=200)
    await admin.patch("/api/nests/nest-001", json={"species": "Osmia bicornis"}, expect=200)
    await admin.post("/api/nests/nest-001/corrections", json={"state": "sealed"}, expect=201)
    rain = {"ts": "2026-07-01T10:00:00Z", "metric": "precipitation_mm", "value": 0.4}
    await admin.post(
        f"/api/modules/{mac}/measurements", json=rain | {"source": "gauge"}, expect=200
    )

    other = {"module_id": cameras.OTHER_MAC}
    await cameras.upload(hive.guest, filename="other.jpg", mac=cameras.OTHER_MAC)
    hole = {"bee_type": "resin", "nest_index": 1, "bbox": [0.4, 0.2, 0.2, 0.3], "state": "sealed"}
    holes = [hole | {"confidence": 0.9, "snip_filename": "other-snip.jpg"}]
    for path, body in [
        ("/record_detections", {"filename": "other.jpg", "detections": holes}),
        ("/add_progress_for_module", {"classification": {"resin_bee": {"1": 1}}}),
    ]:
        await admin.post(path, json=other | body, expect=200)

    await admin.patch(f"/api/hotels/{mac}", json={"remindAfterDays": 14}, expect=200)
    await hand_in(hive.guest, await make_link(hive, mac), cameras.picture(shade=70))


async def _doubtful_photos(hive):
    """One that is dated ahead of the clock, and one that is lost, as is a firmware image."""
    for shade, name in ((30, "IMG_20270101_120000.jpg"), (50, "lost.jpg")):
        await cameras.upload(hive.guest, cameras.picture(shade), name, cameras.OTHER_MAC)
    (hive.folder.photos / cameras.OTHER_MAC / "lost.jpg").unlink()
    await publish(hive, merged_image(app_image(seed=1, size=200)), version="mason", sequence="9")
    min(hive.folder.firmware.glob("*.bin")).unlink()
    accepted = (await hive.admin.post("/api/lost-photos/accept")).json
    assert accepted == {"count": 1, "otherFiles": 1}


async def _owners_word(hive):
    """A named part, a named brood, and a photo in the bin. The log has an edit for each."""
    admin, hotel = hive.admin, f"/api/modules/{cameras.MAC}"
    [part] = (await admin.json(f"{hotel}/layouts"))["layouts"]
    await admin.patch(f"{hotel}/layouts/{part['id']}", json={"name": "Ash block"}, expect=200)
    [brood] = (await admin.json("/api/nests/nest-001/timeline"))["broods"]
    words = {"species": "Osmia bicornis", "plug": "mud"}
    await admin.patch(f"/api/nests/nest-001/broods/{brood['sealedOn']}", json=words, expect=200)
    shot = photograph(make_hotel("block", 8), {}, Conditions(seed=4, flaws=0.1, size=(400, 300)))
    await cameras.upload(hive.guest, shot.jpeg, "IMG_20260627_120000.jpg")
    await admin.delete("/api/images/IMG_20260627_120000.jpg", expect=200)


async def _forecast(hive):
    """Kept directly: a station makes one only after a winter."""
    made_on, *days = (date(2026, month, 10) for month in (2, 3, 4, 5))
    forecast = StoredForecast(cameras.MAC, made_on, None, "mud", "own_dates", *days, [2025], [1, 2])
    await hive.store.write(lambda tx: store_forecast(tx, forecast))


async def _sensors(hive):
    await hive.admin.post("/api-keys", json={"api_key": DEVICE_KEY}, expect=200)
    device = hive.client({"X-API-Key": DEVICE_KEY, "apikey": DEVICE_KEY})
    await device.post("/register", json=sensors.registration(), expect=200)
    await sensors.upload(device, sensors.reading("one"))
    reading = {"composite_device_id": NODE, "sensor_type": "temperature", "port_id": "GPIO4"}
    body = {"readings": [reading | {"sensor_name": "air", "value": 24.5, "unit": "°C"}]}
    await device.post("/rest/v1/rpc/insert_sensor_readings", json=body, expect=200)
    node, port = f"/api/greenhouse/nodes/{NODE}", {"sensorType": "dht_sopra_temp", "portId": "D2"}
    await hive.admin.put(f"{node}/sensors", json={"sensors": [port]}, expect=200)
    fan = {"type": "set_pwm", "actuator": "fan_1", "value": 128}
    await hive.admin.post(f"{node}/commands", json=fan, expect=201)
    query, log = {"device": "Shed", "dateOrder": "dmy"}, "time,Temp (°F)\n01/06/2026 10:00,59"
    await hive.admin.post("/api/import/readings", params=query, data=log, expect=200)


async def _garden(hive):
    async with serving_photo(cameras.picture(shade=90)) as address:
        source = {"name": "Shed", "url": address, "username": "bee", "password": "of the camera"}
        await hive.admin.post("/api/sources", json=source, expect=201)
        await settled(hive)
    for inches in ("1.0", "1.1"):
        report = {"PASSKEY": "ABC", "tempf": "68", "yearlyrainin": inches}
        await hive.guest.post("/data/report/", data=report, expect=200)
    value = {"name": "Fence", "topic": "fence/air", "metric": "temperature_c", "unit": "°C"}
    await hive.admin.post("/api/mqtt/values", json=value, expect=201)


async def _recording(hive):
    hive.clock = FastClock(now=hive.clock.now())
    await hive.restart(recorder={"port": "simulated"})
    await sampling(hive)
    session_id = await start_recording(hive)
    await recorded(hive, rows=3)
    await stop_recording(hive, session_id)


async def _notebook(hive):
    await add_user(hive, USER)
    await log_in(hive.client(), USER)
    await add_note(hive.admin, "First seal", content="Rough **mud**.", nest_id=1)
    await add_note(hive.admin, "Ideas", content="More reed.")
    await create(hive.admin, "link", from_note_id=1, to_note_id=2)
    await create(hive.admin, "r_session", dictionary_map_id=1)
    await create(hive.admin, "r_review", dictionary_term_id=1, grade=4)
    await create(hive.admin, "dictionary_term_understanding", dictionary_term_id=1, level=2)


async def data_paths(hive):
    """Every GET route that gives data, aimed at what `live_in` stored."""
    snip = (await hive.admin.json(f"/detections?module_id={cameras.MAC}"))["detections"][0]
    session_id = min(path.name for path in hive.folder.recordings.iterdir())
    examples = {
        "module_id": [cameras.MAC, cameras.OTHER_MAC],
        "device_id": [cameras.MAC, sensors.MAC, NODE],
        "hardware_id": [sensors.MAC],
        "nest_id": ["nest-001"],
        "filename": [snip["filename"], snip["snip_filename"]],
        "session_id": [session_id],
        "chunk_name": [min(path.name for path in hive.folder.recordings.glob("*/chunk*"))],
        "table": list(TABLES),
        "year": ["2026"],
    }
    queries = {
        "/api/import/hotel": "?name={module_id}",
        "/api/note-subjects": "?ids=1,2",
        "/api/images/{filename}/crops": "?nests=1,2",
        "/detections": "?module_id={module_id}",
        "/detections/history": "?module_id={module_id}",
        "/record/status": "?session_id={session_id}",
        "/record/snapshots": "?session_id={session_id}",
        "/api/devices/{device_id}/measurements": "?metric=temperature_c&step=86400",
        "/api/modules/{module_id}/measurements": "?metric=precipitation_mm&interval=daily",
        "/modules/{module_id}/measurements": "?metric=battery_pct&interval=daily",
        "/api/modules/{module_id}/activity": "?interval=daily",
        "/modules/{module_id}/activity_timeseries": "?interval=daily",
    }

    def filled(path):
        if not (gap := re.search(r"\{(\w+)[^}]*\}", path)):
            return [path]
        values = examples.get(gap[1], ["1"])
        return [done for value in values for done in filled(path.replace(gap[0], value))]

    paths = [r.path for r in hive.app.routes() if r.method == "GET" and not _NOT_DATA.match(r.path)]
    return [done for path in paths for done in filled(path + queries.get(path, ""))]


async def read_all(hive, paths):
    """What each path gives; those that find nothing are left out."""
    await hive.app.hotels.reconciled
    found = {}
    for path in paths:
        reply = await hive.admin.get(path)
        assert reply.status in (200, 404), f"{path}: {reply.status} {reply.body[:200]}"
        kind = reply.headers["Content-Type"]
        if reply.status == 404:
            continue
        if kind.startswith("application/json"):
            found[path] = reply.json
        elif kind.startswith("text/csv"):
            found[path] = list(csv.DictReader(io.StringIO(reply.text.lstrip("\ufeff"))))
        elif _MADE_ON_REQUEST.search(path):
            found[path] = kind
        else:
            found[path] = hashlib.sha256(reply.body).hexdigest()
    return found
