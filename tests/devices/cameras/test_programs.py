import asyncio
import os
import shutil
import subprocess
from pathlib import Path
from urllib.parse import quote

import pytest

from hivehive.devices.cameras import attached as webcam
from tests.support.browser import require
from tests.support.cameras import captures, hotel_shot, picture
from tests.support.sources import PASSWORD, USER, add_source, install_program
from tests.support.station import REPOSITORY, eventually

RPICAM = """
cd "$(dirname "$0")"
if [ "$1" = --list-cameras ]; then
  echo 'Available cameras'
  echo '0 : imx708 [4608x2592 10-bit RGGB] (/base/soc/i2c0mux/i2c@1/imx708@1a)'
  echo "    Modes: 'SRGGB10_CSI2P' : 2304x1296 [50.00 fps - (0, 0)/4608x2592 crop]"
  echo '1 : ov5647 [2592x1944] (/base/ov5647@36)'
  exit
fi
echo "$@" > arguments
case "$3" in
  0) echo 'ERROR: harmless' >&2; cat photo.jpg;;
  1) echo 'ERROR: *** failed to acquire camera /base/ov5647@36 ***' >&2; exit 255;;
  2) echo $$ > pid; exec sleep 300;;
  3) exec cat /dev/zero;;
esac
"""


@pytest.fixture
def programs(tmp_path, monkeypatch):
    (tmp_path / "photo.jpg").write_bytes(picture())
    monkeypatch.setattr(webcam, "DEVICES", tmp_path)
    install_program(monkeypatch, tmp_path, "rpicam-still", RPICAM)
    return tmp_path


async def test_a_pi_camera_is_found_and_asked(hive, programs):
    (programs / "video0").write_text("no video device")
    found = (await hive.admin.json("/api/sources/found"))["cameras"]
    assert [camera["url"] for camera in found] == ["rpicam://0", "rpicam://1"]
    source = await add_source(hive, "rpicam://0", focusCm=40)
    assert len(await captures(hive.guest, source["moduleId"])) == 1
    assert "--lens-position 2.50 -o -" in (programs / "arguments").read_text()
    assert "Another program" in (await add_source(hive, "rpicam://1"))["failure"]["message"]
    assert (await add_source(hive, "rpicam://3"))["failure"]["cause"] == "too_large"
    assert (await add_source(hive, "webcam://video0"))["failure"]["cause"] == "camera_missing"


async def test_a_program_that_hangs_is_killed(hive, programs):
    source = await add_source(hive, "rpicam://0")
    await hive.admin.patch(f"/api/sources/{source['id']}", json={"url": "rpicam://2"}, expect=200)
    hive.clock.advance(hours=2)
    pid = await eventually(lambda: (programs / "pid").exists() and (programs / "pid").read_text())
    await hive.restart(cameras={"source_timeout_s": 0.05})
    await eventually(lambda: not Path(f"/proc/{int(pid)}").exists())
    reply = await hive.admin.post(f"/api/sources/{source['id']}/capture", expect=424)
    assert reply.json["cause"] == "timed_out"


async def test_a_webcam_is_read_in_its_largest_mode(hive, programs, monkeypatch):
    def driver(device, request, question):
        """A webcam's two nodes, as Video4Linux describes them."""
        if len(question) == 104:
            own = 1 if os.readlink(f"/proc/self/fd/{device}").endswith("0") else 0x800000
            return webcam._CAPABILITIES.pack(b"uvcvideo", b"C920", b"usb-1", 1, 0x800001, own)
        index, code, *_ = webcam._SIZE.unpack(question)
        sizes = {b"MJPG": [(640, 480), (1920, 1080)], b"YUYV": [(1280, 720)]}[code]
        if index >= len(sizes):
            raise OSError
        return webcam._SIZE.pack(index, code, 1, *sizes[index])

    (programs / "v4l/by-id").mkdir(parents=True)
    for number in (0, 1):
        (programs / f"video{number}").touch()
        (programs / f"v4l/by-id/usb-C920-video-index{number}").symlink_to(f"../../video{number}")
    monkeypatch.setattr(webcam.fcntl, "ioctl", driver)
    script = 'cd "$(dirname "$0")"; echo "$@" > arguments; cat photo.jpg'
    install_program(monkeypatch, programs, "ffmpeg", script)

    [found] = (await hive.admin.json("/api/sources/found"))["cameras"][2:]
    assert found == {"url": "webcam://usb-C920-video-index0", "label": "C920"}
    assert (await add_source(hive, found["url"]))["failure"] is None
    wanted = f"-input_format mjpeg -video_size 1920x1080 -i {programs}/video0 -ss 2"
    assert wanted in (programs / "arguments").read_text()


async def test_a_missing_program_says_what_to_install(hive, monkeypatch, tmp_path, unused_tcp_port):
    monkeypatch.setenv("PATH", str(tmp_path))
    needs = {"rpicam://0": "rpicam-apps-lite", f"rtsp://127.0.0.1:{unused_tcp_port}/": "ffmpeg"}
    for url, package in needs.items():
        assert f"apt install {package}" in (await add_source(hive, url))["failure"]["message"]
    findings = (await hive.admin.json("/api/doctor"))["findings"]
    problems = [f["advice"] for f in findings if (f["check"], f["level"]) == ("cameras", "problem")]
    assert [advice.split()[-1] for advice in problems] == ["rpicam-apps-lite`.", "ffmpeg`."]


@pytest.fixture
async def rtsp(tmp_path):
    ffmpeg, video = require(shutil.which("ffmpeg"), "ffmpeg is not installed"), tmp_path / "v.mp4"
    (tmp_path / "hotel.jpg").write_bytes(hotel_shot().jpeg)
    # With B-frames, and no second key frame before the station gives up.
    film = [ffmpeg, "-loop", "1", "-r", "3", "-i", tmp_path / "hotel.jpg", "-t", "50", "-g", "999"]
    film += ["-preset", "ultrafast", "-bf", "2", "-pix_fmt", "yuv420p", video]
    await asyncio.to_thread(subprocess.run, film, check=True, capture_output=True)
    script = REPOSITORY / "tests/support/rtsp_server.py"
    server = await asyncio.create_subprocess_exec(
        "/usr/bin/python3", script, video, USER, PASSWORD, stdout=subprocess.PIPE
    )
    port = require(await server.stdout.readline(), "GStreamer's RTSP server is not installed")
    yield f"rtsp://127.0.0.1:{int(port)}"
    server.kill()
    await server.wait()


async def test_a_frame_comes_from_a_real_rtsp_server(start_station, rtsp, tmp_path, monkeypatch):
    seen = tmp_path / "seen"
    script = f'(echo "$@"; env) > {seen}; exec {shutil.which("ffmpeg")} "$@"'
    install_program(monkeypatch, tmp_path, "ffmpeg", script)
    hive = await start_station(cameras={"source_timeout_s": 40})
    source = await add_source(hive, f"{rtsp}/stream1", username=USER, password=PASSWORD)
    # Other users of the computer can read a program's arguments, and a path may hold a key.
    for secret in (PASSWORD, quote(PASSWORD, safe=""), "stream1"):
        assert secret not in seen.read_text()
    assert (source["failure"], source["lastQuality"]) == (None, "good")
    path = f"/api/sources/{source['id']}/preview"
    for change, words in [({"password": "wrong"}, "password"), ({"url": f"{rtsp}/o'ther"}, "404")]:
        assert words in (await hive.admin.post(path, json=change, expect=424)).json["error"]
