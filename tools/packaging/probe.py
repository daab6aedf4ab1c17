"""Uses an installed HiveHive as a new owner would.

    python probe.py PROGRAM PHOTO FOLDER    starts it; its unit must name a program in FOLDER
    python probe.py URL PHOTO               visits one that runs

It imports nothing of the project, so that it cannot lend the program what the program lacks.
"""

import fcntl
import json
import re
import socket
import struct
import subprocess
import sys
import time
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urljoin
from urllib.request import ProxyHandler, Request, build_opener

_REFERENCE = re.compile(
    r"""(?:src=|href=|from\s*|import\s*\(?|url\()["']((?:\.\.?)?/[^"'$]+\.\w+)["']"""
)
_CAMERA = "a1b2c3d4e5f6"
_PATIENCE_S = 600
_SET_INTERFACE_FLAGS, _UP = 0x8914, 1


def fetch(request: Request | str) -> bytes:
    with build_opener(ProxyHandler({})).open(request, timeout=_PATIENCE_S) as response:
        body: bytes = response.read()
        return body


def fetch_dashboard(url: str) -> set[str]:
    """The page, and every file that it leads to."""
    seen, waiting = set(), {f"{url}/"}
    while waiting:
        seen.add(address := waiting.pop())
        text = fetch(address).decode(errors="replace")
        if "/vendor/" not in address:
            waiting |= {urljoin(address, found) for found in _REFERENCE.findall(text)} - seen
    return seen


def count_holes(url: str, photo: Path) -> int:
    parts = [
        ('name="mac"', _CAMERA.encode()),
        ('name="battery"', b"0"),
        ('name="image"; filename="photo.jpg"', photo.read_bytes()),
    ]
    body = b"".join(
        f"--probe-boundary\r\nContent-Disposition: form-data; {name}\r\n\r\n".encode()
        + value
        + b"\r\n"
        for name, value in parts
    )
    headers = {"Content-Type": "multipart/form-data; boundary=probe-boundary"}
    fetch(Request(f"{url}/upload", body + b"--probe-boundary--\r\n", headers))
    # Under emulation the reply comes long before the analysis.
    module, deadline = f"{url}/api/modules/{_CAMERA}", time.monotonic() + _PATIENCE_S
    while not (holes := json.loads(fetch(f"{module}/snips"))["snips"]):
        if time.monotonic() > deadline:
            break
        time.sleep(5)
    return len(holes)


def visit(url: str, photo: str) -> None:
    files, holes = fetch_dashboard(url), count_holes(url, Path(photo))
    print(f"  {len(files)} dashboard files served, {holes} holes found", flush=True)
    if not holes or not any("/vendor/" in file for file in files):
        sys.exit("  the model or the dashboard's libraries are missing")
    try:
        fetch(Request(f"{url}/api/modules/{'0' * 12}", headers={"X-Language": "de"}))
    except HTTPError as refusal:
        if "Hotel gibt es nicht" in json.load(refusal)["wording"]["text"]:
            return
    sys.exit("  the German catalogue is missing")


def start_and_use(program: str, photo: str, folder: str) -> None:
    if [name for _, name in socket.if_nameindex()] == ["lo"]:
        with socket.socket() as handle:  # In a new namespace even loopback is down.
            fcntl.ioctl(handle, _SET_INTERFACE_FLAGS, struct.pack("16sH22x", b"lo", _UP))
    Path("config.toml").write_text("[cameras]\nanalysis_wait_s = 30\n")
    serve = [program, "--host", "127.0.0.1", "--port", "0", "--offline"]
    with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = next((line.split()[-1] for line in server.stdout or () if "http" in line), None)
            if url is None:
                sys.exit("  it did not start")
            visit(url, photo)
            for command in (
                ["import", "photos", photo, "--module", _CAMERA],
                ["report", "a.html", "--language", "de", "--force"],
                ["backup", "a.tar"],
                ["restore", "--check", "a.tar"],
            ):
                subprocess.run([program, *command], check=True, capture_output=True)
            unit = subprocess.check_output([program, "service", "-"], text=True)
            if f"ExecStart={folder}/" not in unit:
                sys.exit("  its systemd unit would start another program")
        finally:
            server.terminate()


if __name__ == "__main__":
    if sys.argv[1].startswith("http://"):
        visit(*sys.argv[1:])
    else:
        start_and_use(*sys.argv[1:])
