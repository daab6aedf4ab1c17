"""Who gets a camera's password, and in which form."""

import ssl
import subprocess

import pytest
from aiohttp import web

from tests.support.cameras import picture
from tests.support.sources import PASSWORD, TOKEN, USER, add_source, has_digest, serving

LOGIN = {"username": USER, "password": PASSWORD}
DIGEST = 'Digest realm="IP Camera", qop="auth", nonce="4e6f"'
HIKVISION = "/ISAPI/Streaming/channels/101/picture"


@pytest.fixture
async def stranger():
    """Another server, which asks for a password and keeps what it is told."""
    told = []

    async def answer(request):
        told.extend(request.headers.getall("Authorization", []))
        return web.Response(status=401, headers={"WWW-Authenticate": 'Basic realm="x"'})

    async with serving(answer) as url:
        yield url, told


def redirecting(place):
    async def answer(request):
        raise web.HTTPFound(place(request))

    return serving(answer)


async def test_digest_is_chosen_wherever_it_is_offered(hive):
    offers = [
        ['Basic realm="IP Camera"', DIGEST],
        [f'Basic realm="a, Digest b", {DIGEST}'],
        [f'Negotiate, {DIGEST}, Basic realm="other"'],
    ]
    told = []

    async def answer(request):
        told.extend(request.headers.getall("Authorization", []))
        if has_digest(request):
            return web.Response(body=picture())
        offer = offers[int(request.path[1:])]
        return web.Response(status=401, headers=[("WWW-Authenticate", text) for text in offer])

    async with serving(answer) as url:
        for number in range(len(offers)):
            assert (await add_source(hive, f"{url}/{number}", **LOGIN))["failure"] is None
    assert {login.split()[0] for login in told} == {"Digest"}


async def test_another_address_gets_no_stored_secret(hive, camera, stranger):
    url, told = stranger
    source = await add_source(hive, camera.url, **LOGIN, token=TOKEN)
    path = f"/api/sources/{source['id']}"
    for change, field in [
        ({"url": url}, "password"),
        ({"url": url.replace("//", f"//{USER}@")}, "password"),
        ({"url": camera.url.replace("http", "rtsp")}, "password"),
        ({"url": url, "password": "new"}, "token"),
    ]:
        assert (await hive.admin.post(f"{path}/preview", json=change)).json["field"] == field
        assert (await hive.admin.patch(path, json=change, expect=400)).json["field"] == field
    assert told == []

    await hive.admin.post(f"{path}/preview", json={"url": camera.url + HIKVISION}, expect=200)
    change = {"url": url.replace("//", "//bee:new@"), "token": ""}
    assert not (await hive.admin.patch(path, json=change, expect=200)).json["hasToken"]
    await hive.admin.post(f"{path}/capture", expect=424)
    assert told == ["Basic YmVlOm5ldw=="]
    attached = await hive.admin.patch(path, json={"url": "rpicam://0"}, expect=200)
    assert not attached.json["hasPassword"]


async def test_a_redirect_to_another_port_is_followed_without_secrets(hive, camera, stranger):
    url, told = stranger
    async with redirecting(lambda request: url if request.path == "/a" else camera.url) as first:
        source = await add_source(hive, f"{first}/a", **LOGIN, token=TOKEN)
        assert (told, source["failure"]["cause"]) == ([], "redirected")
        assert (await add_source(hive, f"{first}/b", **LOGIN))["failure"] is None


async def test_http_may_lead_to_a_certificate_that_the_camera_signed(hive, camera, tmp_path):
    pem = tmp_path / "camera.pem"
    make = ["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=camera"]
    subprocess.run([*make, "-keyout", pem, "-out", pem], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(pem)
    async with serving(camera.answer, tls) as secure:
        for place in (lambda request: secure + request.raw_path, lambda _: secure):
            async with redirecting(place) as plain:
                assert (await add_source(hive, plain + HIKVISION, **LOGIN))["failure"] is None
            assert camera.asked[-1].path == HIKVISION
        advice = (await add_source(hive, secure))["failure"]["message"]
        assert "certificate" in advice and "http://" not in advice
        assert (await add_source(hive, secure, checkCertificate=False))["failure"] is None


async def test_a_closed_port_is_to_be_opened_in_the_camera(hive, unused_tcp_port):
    for scheme in ("http", "https"):
        source = await add_source(hive, f"{scheme}://127.0.0.1:{unused_tcp_port}/")
        assert f"switch on {scheme.upper()} " in source["failure"]["message"]
