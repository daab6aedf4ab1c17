"""Run an offline station where every name lookup is heard and none can leave the computer.

`python -m tests.support.isolated FOLDER` prints the names as JSON. Start it with `NAMESPACES`.
"""

import fcntl
import json
import socket
import struct
import subprocess
import sys
import threading
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

from tests.support.cameras import MAC, NAME, firmware, picture
from tests.support.process import server_process

NAMESPACES = ["unshare", "--map-root-user", "--net", "--mount"]
CONTROL = "control.invalid"
NO_NAMESPACE = 77
# With its telemetry on, onnxruntime makes its first lookup about nine seconds after it loads.
LISTEN_S = 12
_GET_INTERFACE_FLAGS, _SET_INTERFACE_FLAGS, _UP = 0x8913, 0x8914, 1


def use_loopback_resolver(folder):
    with socket.socket() as probe:
        fcntl.ioctl(probe, _SET_INTERFACE_FLAGS, struct.pack("16sH22x", b"lo", _UP))
    files = {"resolv.conf": "nameserver 127.0.0.1\n", "nsswitch.conf": "hosts: files dns\n"}
    for name, text in files.items():
        (folder / name).write_text(text)
        subprocess.run(["mount", "--bind", folder / name, f"/etc/{name}"], check=True)


def refuse_every_name(resolver, heard):
    while True:
        query, sender = resolver.recvfrom(512)
        labels, at = [], 12
        while length := query[at]:
            labels.append(query[at + 1 : at + 1 + length].decode())
            at += 1 + length
        heard.add(".".join(labels))
        no_such_name = b"\x81\x83\0\1" + bytes(6)
        resolver.sendto(query[:2] + no_such_name + query[12 : at + 5], sender)


def use_station(folder):
    with server_process(folder / "data") as station:
        body, content_type = firmware.upload(MAC, NAME, picture(), b"{}", 1)
        request = urllib.request.Request(
            f"{station.url}/upload", body, {"Content-Type": content_type}
        )
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).close()
        time.sleep(LISTEN_S)


def main(folder):
    try:
        use_loopback_resolver(folder)
    except (OSError, subprocess.CalledProcessError) as error:
        print(error, file=sys.stderr)
        return NO_NAMESPACE
    heard, resolver = set(), socket.socket(type=socket.SOCK_DGRAM)
    resolver.bind(("127.0.0.1", 53))
    threading.Thread(target=refuse_every_name, args=(resolver, heard), daemon=True).start()
    use_station(folder)
    with suppress(socket.gaierror):
        socket.getaddrinfo(f"{CONTROL}.", 80)
    print(json.dumps(sorted(heard)))
    return 0


if __name__ == "__main__":
    # Outside a new namespace loopback is up, and the mounts would change the real resolver.
    with socket.socket() as probe:
        flags = fcntl.ioctl(probe, _GET_INTERFACE_FLAGS, struct.pack("16s24x", b"lo"))
    if flags[16] & _UP:
        sys.exit(f"Start this with: {' '.join(NAMESPACES)}")
    sys.exit(main(Path(sys.argv[1])))
