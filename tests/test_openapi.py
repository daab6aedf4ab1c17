import asyncio
import json
import re
import subprocess
import sys

from tests.support.station import ADMIN_KEY
from tools.harness import photos, traffic
from tools.harness.load import call

# Streams never end, and a backup is slow and takes no input. An address or a folder that was made
# up must never be used, and the station must stay offline.
LEFT_OUT = r"/stream$|/events$|^/api/(backups?$|sources|settings|restart|restores|first-visit)"


def refuse_calls(monkeypatch):
    """From now on this process connects to nothing. Gives the list of what it tried."""
    tried = []

    def refuse(*arguments, **options):
        tried.append(arguments)
        raise OSError("This test allows no call")

    for name in ("getaddrinfo", "socket.connect", "socket.connect_ex", "socket.sendto"):
        monkeypatch.setattr(f"socket.{name}", refuse)
    return tried


async def test_every_route_is_described(hive):
    document = await hive.guest.json("/openapi.json")
    operations = [operation for path in document["paths"].values() for operation in path.values()]
    assert len(operations) == sum(route.status != 405 for route in hive.app.routes())
    assert len({operation["operationId"] for operation in operations}) == len(operations)
    assert [o["operationId"] for o in operations if not o["summary"]] == []
    schemas = set(document["components"]["schemas"])
    assert set(re.findall(r'"#/components/schemas/(.*?)"', json.dumps(document))) <= schemas
    page = (await hive.guest.get("/api/docs", expect=200)).text
    assert page.count("<details>") == len(operations)
    assert "<script" not in page


async def test_every_schema_has_a_plain_name(hive):
    """Where two classes share a name, msgspec spells out their modules. Rename one of them."""
    schemas = (await hive.guest.json("/openapi.json"))["components"]["schemas"]
    assert [name for name in schemas if "." in name] == []


async def test_schemathesis_finds_no_500(start_station, tmp_path, monkeypatch):
    hive = await start_station(recorder={"rate_limits": False})
    key = (await hive.admin.post("/api-keys", json={})).json["api_key"]
    await call(hive.port, traffic.upload(0, "photo.jpg", photos.capture(), as_admin=False))
    await call(hive.port, traffic.readings(0, key, {1_780_000_000_000: {"humidity_pct": 50}}))
    # A 503 is an answer: this station is offline and has no light meter.
    (tmp_path / "schemathesis.toml").write_text(f"""
        headers = {{ X-Admin-Key = "{ADMIN_KEY}", X-API-Key = "{key}" }}
        checks.not_a_server_error.expected-statuses = ["2xx", "3xx", "4xx", "503"]
        [parameters]
        module_id = "{traffic.camera_id(0)}"
        device_id = "{traffic.camera_id(0)}"
        hardware_id = "{traffic.sensor_id(0)}"
    """)
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{hive.url}/openapi.json"]
    command += ["--seed=1", "--max-examples=5", "--phases=fuzzing", "--max-redirects=0"]
    command += ["--checks=not_a_server_error,response_schema_conformance", "--warnings=off"]
    command += ["--suppress-health-check=all", f"--exclude-path-regex={LEFT_OUT}"]
    command += ["--exclude-operation-id=delete_api_modules__module_id_"]
    command += ["--exclude-operation-id=delete_modules__module_id_"]
    command += ["--exclude-operation-id=delete_api_devices__device_id_"]
    calls = refuse_calls(monkeypatch)
    done = await asyncio.to_thread(
        subprocess.run, command, cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-8000:] + done.stderr
    assert calls == []
    totals = hive.app.core.counters.totals()
    assert totals["requests_2xx"] + totals["requests_4xx"] > 500
