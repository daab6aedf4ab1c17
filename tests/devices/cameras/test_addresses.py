"""The checks themselves. Nothing here opens a connection or looks up a name."""

from random import Random

import pytest

from hivehive.core.errors import Invalid
from hivehive.devices.cameras.addresses import AllowedHosts, Remote, parse_address
from hivehive.devices.cameras.attempt import NoPhoto
from hivehive.devices.cameras.network import is_redirect, on_same_host
from hivehive.vision.jpeg import JpegEnd
from hivehive.web.settings import LOCAL_NETWORKS
from tests.support.cameras import picture


def test_only_a_camera_has_an_address():
    for text in [
        *("", "/dev/video0", "file:///etc/passwd", "-i", "concat:a|b", "ftp://cam/a.jpg"),
        *("webcam://../sda", "webcam:///dev/video0", "webcam://-f", "rpicam://0 -o x"),
        *("rtsp://-i/", "rtsp://cam/a b", "http://cam/\r\nHost: x", "http://", "http://cam:99999/"),
        *("http://bee:se/cret@cam/", "http://bee:12/cret@cam/", "http://cam/?password=se#cret"),
    ]:
        with pytest.raises(Invalid) as refusal:
            parse_address(text)
        assert "cret" not in refusal.value.message


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (" RTSP://bee:se@cret@Cam.local:554/stream1 ", "rtsp://cam.local/stream1"),
        ("http://[fd00::5]:81/a?cmd=Snap&pwd=secret", "http://[fd00::5]:81/a?cmd=Snap&pwd=***"),
        (
            "rtsp://cam/user=a&password=secret&channel=1",
            "rtsp://cam/user=***&password=***&channel=1",
        ),
        ("rtsp://cam/channel=1_password=secret", "rtsp://cam/channel=***"),
        ("rtsps://cam:7441/5nPr7RCmueGTKMP7?srtp", "rtsps://cam:7441/***?srtp"),
        ("rpicam:", "rpicam://0"),
    ],
)
def test_what_is_shown_of_an_address(text, shown):
    assert parse_address(text).shown == shown


def test_any_text_is_refused_or_keeps_its_meaning_when_stored():
    random, accepted = Random(1), 0
    pieces = [*"/:@?#%&=[]. -\\\0ä$;`", "cam", "80", "::1", "%2F"]
    for _ in range(3000):
        text = random.choice(["http://", "rtsp://cam", "webcam://", ""])
        try:
            address = parse_address(text + "".join(random.choices(pieces, k=random.randrange(7))))
        except Invalid:
            continue
        accepted += 1
        assert parse_address(address.url).url == address.url
        assert not isinstance(address, Remote) or address.target.isascii()
    assert accepted > 200


def test_link_local_addresses_are_refused_in_every_spelling():
    allowed_hosts = AllowedHosts(LOCAL_NETWORKS, offline=False)
    for host in ["169.254.7.7", "0xa9.0xfe.7.7", "2851997447", "::ffff:169.254.7.7", "fe80::1%lo"]:
        with pytest.raises(NoPhoto, match="Link-local"):
            allowed_hosts.check_without_lookup(host)
    assert allowed_hosts.permitted(["fe80::1", "192.168.1.9", "203.0.113.9"]) == [
        "192.168.1.9",
        "203.0.113.9",
    ]


def test_offline_only_a_trusted_network_is_called_and_no_public_name_is_looked_up():
    allowed_hosts = AllowedHosts(("192.168.1.0/24",), offline=True)
    for host in ("203.0.113.9", "192.168.2.9", "cam.example.org"):
        with pytest.raises(NoPhoto, match="offline"):
            allowed_hosts.check_without_lookup(host)
    allowed_hosts.check_without_lookup("cam.local")
    assert allowed_hosts.permitted(["203.0.113.9", "192.168.1.9"]) == ["192.168.1.9"]


def test_a_redirect_stays_on_its_host():
    camera = parse_address("https://cam.local/a/b")
    assert on_same_host(camera, "c?d=1").url == "https://cam.local/a/c?d=1"
    for location in (
        "//other/",
        "https://cam.local@other/",
        "http://cam.local/",
        "webcam://video0",
    ):
        with pytest.raises(NoPhoto, match="another host"):
            on_same_host(camera, location)
    for status in (b"302", b" +0301", b"4294967598"):
        assert is_redirect(b"RTSP/1.0 %s Moved\r\nLoca\rtion: rtsp://other/\r\n" % status)
    assert not is_redirect(b"RTSP/1.0 200 OK\r\nContent-Location: x\r\n\r\ns=RTSP/RTP stream\r\n")


def test_the_end_of_a_jpeg_is_found_however_it_arrives():
    random = Random(2)
    for progressive in (False, True) * 20:
        photo = picture(comment=b"\xff\xd9" + random.randbytes(40), progressive=progressive)
        stream, data, end = photo * 2, bytearray(), JpegEnd()
        while not (length := end.find(data)):
            data += stream[len(data) : len(data) + random.choice([1, 1, 2, 3, 90])]
        assert length == len(photo)
