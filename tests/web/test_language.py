"""What a page gets when it names its language, and that other clients see no change."""

import json
from datetime import date

import pytest

from hivehive.core.wording import Message
from tests.support.cameras import MAC, register
from tests.support.sources import add_source, settled
from tests.support.station import ADMIN_KEY

GERMAN = {"X-Language": "de"}


@pytest.fixture
async def german(hive):
    return hive.client({"X-Admin-Key": ADMIN_KEY, **GERMAN})


@pytest.mark.parametrize(
    ("method", "path", "code", "text"),
    [
        ("GET", f"/api/modules/{MAC}", "hotel_not_found", "Dieses Hotel gibt es nicht"),
        ("GET", "/devices/nobody", "device_not_found", "Dieses Gerät gibt es nicht"),
        (
            "POST",
            "/rest/v1/rpc/device_heartbeat",
            "device_key_missing",
            "Das Gerät hat keinen Schlüssel gesendet",
        ),
        (
            "GET",
            "/api/v1/note/9",
            "record_not_found",
            "In der Tabelle „note“ gibt es keinen Eintrag 9.",
        ),
        ("PUT", "/record/start", "method_not_allowed", "Diese Methode ist hier nicht erlaubt"),
    ],
)
async def test_each_contract_keeps_its_error(hive, german, method, path, code, text):
    plain = await hive.admin.request(method, path, headers={"Accept-Language": "de"})
    worded = await german.request(method, path)
    assert worded.status == plain.status
    assert "wording" not in plain.json
    assert worded.json == plain.json | {"wording": {"code": code, "text": text}}


async def test_a_bad_value_is_explained_without_a_programmers_words(hive):
    texts = {
        "en": "Invalid name: Its length must be at most 100",
        "de": "Ungültige Angabe „name“: Die Länge darf höchstens 100 sein",
    }
    for language, text in texts.items():
        asking = {"json": {"name": "x" * 101}, "headers": {"X-Language": language}}
        reply = await hive.admin.post("/api/sites", expect=400, **asking)
        assert reply.json["wording"] == {"code": "field_invalid", "text": text}
    assert "wording" not in (await hive.admin.get("/no", headers={"X-Language": "fr"})).json


async def test_the_check_up_a_cameras_failure_and_its_refusal(hive, german, unused_tcp_port):
    source = await add_source(hive, f"http://127.0.0.1:{unused_tcp_port}/", "Disk full")
    await settled(hive)
    reason = (
        "Unter der Adresse der Kamera antwortet nichts. Wenn sie stimmt, schalte HTTP in den "
        "Einstellungen der Kamera ein: Manche werden mit geschlossenen Ports geliefert, etwa "
        "neuere von Reolink"
    )
    [shown] = (await german.json("/api/sources"))["sources"]
    assert (shown["name"], shown["failure"]["message"]) == ("Disk full", reason)
    refusals = (await german.json(f"/api/devices/{source['deviceId']}/refusals"))["refusals"]
    assert [refusal["reason"] for refusal in refusals] == [f"Kein Foto: {reason}"]

    english, findings = [(await c.json("/api/doctor"))["findings"] for c in (hive.admin, german)]
    assert f"Die Kamera Disk full liefert kein Foto: {reason}." in [f["message"] for f in findings]
    for before, after in zip(english, findings, strict=True):
        assert after["code"] is not None and after["code"] == before["code"]
        assert after["message"] != before["message"]
        assert after["advice"] is None or after["advice"] != before["advice"]
        assert "`" not in str(after)


async def test_a_stored_refusal_is_shown_in_either_language(hive, german):
    await register(hive.guest)
    await hive.guest.post("/upload", json={}, expect=400)
    await hive.restart()
    [refusal] = (await german.json(f"/api/devices/{MAC}/refusals"))["refusals"]
    assert refusal["reason"].startswith("/upload: Sende das Foto als multipart/form-data")
    [english] = (await hive.admin.json(f"/api/devices/{MAC}/refusals"))["refusals"]
    assert english["reason"].startswith("/upload: Send the")


async def test_the_questions_of_an_import(german):
    table = b"time;lux\n2026-05-13;1.013"
    preview = await german.post("/api/import/readings/preview?device=Shed", data=table)
    [question] = preview.json["questions"]
    assert question["message"].startswith("'1.013' in Zeile 2 kann Nachkommastellen")
    assert (question["option"], question["answers"]) == ("decimal", ["point", "comma"])


@pytest.mark.parametrize(
    ("name", "value", "text"),
    [
        ("alerts.thresholds", ["warm"], "'warm' hat nicht die Form „temperature_c > 35“"),
        ("recorder.port", "usb", "port muss ein Pfad wie „/dev/ttyUSB0“ sein, oder „simulated“"),
    ],
)
async def test_what_a_sections_own_check_says_of_a_setting(german, name, value, text):
    section, key = name.split(".")
    reply = await german.patch("/api/settings", json={section: {key: value}}, expect=400)
    assert reply.json["wording"]["text"] == text


async def test_alerts_and_job_results_keep_their_values_and_older_ones_stay_whole(hive, german):
    older = "Hole 4 at {Shed} was opened on 3 May."
    newer = Message(
        "{hotel} has had no photo since {day:%d %b}.", hotel="Shed", day=date(2026, 5, 3)
    )
    alert = {"kind": "nest", "at": "2026-05-03T12:00:00Z", "waiting_targets": []}
    await hive.halt()
    alerts = [alert | {"id": 1, "title": "Nest opened", "body": older}]
    hive.folder.alerts.write_text(json.dumps({"alerts": alerts}))
    await hive.restart()
    hive.app.alerts._journal.report("reminder", Message("Time for a photo"), newer)
    await hive.run_job("status-checks")
    await hive.restart()

    recent = (await german.json("/api/admin/alerts"))["recent"]
    assert [(one["code"], one["title"], one["body"]) for one in recent] == [
        ("photo_due", "Zeit für ein Foto", "Von Shed gibt es seit dem 3. Mai kein Foto."),
        ("nest_opened", "Nest geöffnet", older),
    ]
    assert (await hive.admin.json("/api/admin/alerts"))["recent"][0]["body"] == newer
    assert (
        "0 stille Geräte, 0 erreichte Grenzwerte"
        in (await german.get("/api/v1/super_admin/jobs")).text
    )
