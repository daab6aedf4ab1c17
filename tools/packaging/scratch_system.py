"""Debian systems in folders, on which a package can be tried. Their network leads nowhere."""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tools.packaging.libraries import BUILD

SUITES = ("bookworm", "trixie")
ADDRESS = "192.168.77.2"
PATIENCE_S = 300

_ROOTS = BUILD / "roots"
# Raspberry Pi OS Lite has all of these.
_BOOTABLE = "systemd-sysv,udev,mount,python3,iproute2,avahi-daemon,libnss-mdns"
_NETWORK = f"""\
[Unit]
Before=network-online.target avahi-daemon.service hivehive.service
[Service]
Type=oneshot
ExecStart=ip link add eth0 type veth peer name cable
ExecStart=ip address add {ADDRESS}/24 dev eth0
ExecStart=ip link set cable up
ExecStart=ip link set eth0 up
"""


def require_tools(*programs: str) -> None:
    if missing := [program for program in programs if not shutil.which(program)]:
        sys.exit(f"This check needs {', '.join(missing)}; see docs/packaging.md")
    if os.geteuid():
        sys.exit("This check makes and boots scratch systems, which needs root")


def bootable_root(suite: str, architecture: str) -> Path:
    return _root(f"{suite}-{architecture}", suite, "--variant=apt", f"--include={_BOOTABLE}")


def arm_root(suite: str) -> Path:
    options = ("--variant=extract", "--architectures=arm64", "--include=python3,libstdc++6")
    root = _root(f"{suite}-arm64", suite, *options)
    if not (root / "lib").exists():
        (root / "lib").symlink_to("usr/lib")
    return root


def qemu() -> Path:
    """Debian 13's is linked statically, and so runs anywhere without being installed."""
    root = _root("qemu", "trixie", "--variant=extract", "--include=qemu-user")
    return root / "usr/bin/qemu-aarch64"


def copy_of(root: Path, copy: Path) -> Path:
    subprocess.run(["cp", "--archive", "--reflink=auto", root, copy], check=True)
    return copy


def _root(name: str, suite: str, *options: str) -> Path:
    """Downloaded once."""
    root, partial = _ROOTS / name, _ROOTS / f"{name}.partial"
    if not root.exists():
        _ROOTS.mkdir(parents=True, exist_ok=True)
        subprocess.run(["rm", "-rf", "--one-file-system", partial], check=True)
        subprocess.run(["mmdebstrap", "--quiet", *options, suite, partial], check=True)
        partial.rename(root)
    return root


class ScratchSystem:
    """A container with its own systemd. `shares` maps paths in it to paths on this computer."""

    def __init__(self, root: Path, host_name: str, shares: dict[str, Path]) -> None:
        self.root = root
        self._shares = shares
        self._init = 0
        self.write("/etc/hostname", f"{host_name}\n")
        self.write("/etc/systemd/system/network.service", _NETWORK)
        wanted = root / "etc/systemd/system/multi-user.target.wants/network.service"
        wanted.symlink_to("../network.service")

    def write(self, path: str, text: str) -> None:
        (self.root / path.lstrip("/")).write_text(text)

    def run(self, script: str, user: str = "root") -> str:
        """Gives all that it printed, and ends the check if it fails."""
        status, output = self.attempt(script, user)
        if status:
            journal = self.attempt("journalctl --no-pager -n 30")[1]
            sys.exit(f"FAILED with status {status}: {script}\n{output}\n{journal}")
        return output

    def attempt(self, script: str, user: str = "root") -> tuple[int, str]:
        done = subprocess.run(
            [
                *("nsenter", "--all", "--root", "--wd", f"--target={self._init}"),
                *("runuser", "-u", user, "--", "sh", "-ec", f"cd; {script}"),
            ],
            env={"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "LANG": "C.UTF-8", "HOME": "/root"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=PATIENCE_S,
        )
        return done.returncode, done.stdout.strip()

    def wait_for(self, script: str) -> str:
        deadline = time.monotonic() + PATIENCE_S / 2
        while self.attempt(script)[0] and time.monotonic() < deadline:
            time.sleep(1)
        return self.run(script)

    @contextmanager
    def booted(self) -> Iterator[None]:
        command = [
            *("systemd-nspawn", "--quiet", "--boot", f"--directory={self.root}"),
            *("--private-network", "--register=no", "--link-journal=no", "--console=passive"),
            *(f"--bind={outside}:{inside}" for inside, outside in self._shares.items()),
            *([] if Path("/run/systemd/system").is_dir() else ["--keep-unit"]),
        ]
        environment = os.environ | {"SYSTEMD_NSPAWN_UNIFIED_HIERARCHY": "1"}
        console = self.root.with_suffix(".log")
        with (
            console.open("w") as log,
            subprocess.Popen(
                command, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            ) as container,
        ):
            try:
                self._init = _init_of(container, console)
                self.wait_for("systemctl is-system-running --wait | grep -Ex 'running|degraded'")
                yield
            finally:
                container.send_signal(signal.SIGTERM)  # It shuts down in good order.


def _init_of(container: "subprocess.Popen[bytes]", console: Path) -> int:
    children = Path(f"/proc/{container.pid}/task/{container.pid}/children")
    while container.poll() is None:
        with suppress(OSError):
            for child in children.read_text().split():
                if Path(f"/proc/{child}/comm").read_text() == "systemd\n":
                    return int(child)
        time.sleep(0.2)
    sys.exit(f"The scratch system did not boot:\n{console.read_text()}")
