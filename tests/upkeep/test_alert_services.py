import smtplib
from unittest.mock import MagicMock

import msgspec
import pytest
from aiohttp import web

from hivehive.alerts.targets import Service, Target
from hivehive.core.errors import Invalid

PATH = "/api/admin/alerts/services"
AWKWARD = "p@ss/w:rd?&=#%41 +ü"
MAIL = {"service": "email", "address": "a+b@web.de", "password": AWKWARD, "server": "smtp.web.de"}
TOKEN = "a" * 30


@pytest.mark.parametrize(
    ("form", "understood"),
    [
        (
            {"service": "ntfy", "topic": " my-bees "},
            {"host": "ntfy.sh", "secure": True, "topics": ["my-bees"]},
        ),
        (
            MAIL,
            {"user": "a+b@web.de", "password": AWKWARD, "smtp_host": "smtp.web.de", "port": 587}
            | {"secure_mode": "starttls", "targets": [(False, "a+b@web.de")]},
        ),
        (
            MAIL | {"server": "smtp.gmail.com", "port": 465, "username": "ab", "to": "c@d.org"},
            {"user": "ab", "port": 465, "secure_mode": "ssl", "targets": [(False, "c@d.org")]},
        ),
        (
            {"service": "telegram", "token": "bot123456789:AA_b-c", "chat": "-1001"},
            {"bot_token": "123456789:AA_b-c", "targets": [(-1001, None)]},
        ),
        (
            {"service": "discord", "webhook": "https://discord.com/api/webhooks/12/aB_c-d"},
            {"webhook_id": "12", "webhook_token": "aB_c-d"},
        ),
        (
            {"service": "pushover", "user": "u" * 30, "token": TOKEN},
            {"user_key": "u" * 30, "token": TOKEN},
        ),
    ],
)
def test_apprise_understands_a_form_as_it_was_meant(form, understood):
    import apprise

    service = apprise.Apprise.instantiate(msgspec.convert(form, Service).apprise_url())
    assert {name: getattr(service, name) for name in understood} == understood


@pytest.fixture
def smtp(monkeypatch):
    connection = MagicMock(**{"sendmail.return_value": {}})
    monkeypatch.setattr(smtplib, "SMTP", lambda *_, **__: connection)
    return connection


@pytest.mark.parametrize("name", ["o'neil", "d'o'neil", "mary.o'neil+bees", "a%41b", "a&b=c/d"])
async def test_mail_goes_from_and_to_the_whole_address(name, smtp):
    address, password = f"{name}@gmail.com", f" {AWKWARD}'"
    for to in ("", f"{name}@school.example"):
        form = MAIL | {"address": address, "password": password, "to": to, "server": "127.0.0.1"}
        target = Target(msgspec.convert(form, Service).apprise_url(), from_settings=False)
        assert await target.send("Title", "Body") is None
        assert smtp.login.call_args.args == (address, password)
        assert smtp.sendmail.call_args.args[:2] == (address, [to or address])


async def test_an_apprise_url_keeps_its_recipients_whole(smtp):
    url = "mailto://127.0.0.1/o'neil@a.example/b@a.example?from=bees@a.example&to=d'arcy@a.example"
    assert await Target(url, from_settings=True).send("Title", "Body") is None
    recipients = [call.args[1] for call in smtp.sendmail.call_args_list]
    assert recipients == [["o'neil@a.example"], ["b@a.example"], ["d'arcy@a.example"]]


@pytest.mark.parametrize(
    ("form", "field"),
    [
        *((MAIL | {"to": f"{name}@web.de"}, "to") for name in ("a:b", 'a"b', "jürgen", "a(b)")),
        ({"service": "ntfy", "topic": "bees", "token": "tk_%41"}, "token"),
    ],
)
def test_what_would_arrive_changed_is_refused(form, field):
    with pytest.raises(Invalid) as refusal:
        msgspec.convert(form, Service).apprise_url()
    assert refusal.value.details == {"field": field}


async def test_a_service_is_tried_and_then_added(start_station, aiohttp_server):
    received, ntfy = [], web.Application()

    async def receive(request):
        received.append((request.headers["Authorization"], await request.json()))
        return web.json_response({})

    ntfy.router.add_post("/", receive)
    server = f"http://127.0.0.1:{(await aiohttp_server(ntfy)).port}/"
    form = {"service": "ntfy", "server": server, "topic": "bees", "token": "tk_secret"}
    hive = await start_station(station={"offline": False}, weather={"enabled": False})
    await hive.admin.patch("/api/settings", json={"station": {"name": "Renamed"}}, expect=200)

    assert (await hive.admin.post(f"{PATH}/test", json=form, expect=200)).json["error"] is None
    [(authorization, message)] = received
    assert (authorization, message["topic"]) == ("Bearer tk_secret", "bees")
    assert message["title"] == "Renamed: Test"
    assert (await hive.admin.json("/api/admin/alerts"))["targets"] == []

    wrong = await hive.admin.post(PATH, json=form | {"topic": "a/b?x=1"}, expect=400)
    assert wrong.json["field"] == "topic"
    added = await hive.admin.post(PATH, json=form, expect=201)
    assert len(added.json["targets"]) == 1 and "tk_secret" not in added.text
