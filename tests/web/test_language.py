"""What a page gets when it names its language, and that other clients see no change."""

import pytest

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
    reason = "Unter der Adresse der Kamera antwortet nichts"
    [shown] = (await german.json("/api/sources"))["sources"]
    assert (shown["name"], shown["failure"]["message"]) == ("Disk full", reason)
    refusals = (await german.json(f"/api/devices/{source['moduleId']}/refusals"))["refusals"]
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
