"""Takes a package through its life on a scratch system, as an owner would."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hivehive.cli.service import CONFIG, DATA, LIBRARY, USER
from tools.packaging.scratch_system import ADDRESS, ScratchSystem, bootable_root, copy_of

URL = f"http://{ADDRESS}:8000"
INSTALL = "apt-get install --yes --quiet /shared/{}.deb"
STATION_ID = f"cat {DATA}/keys/station-id"
MAIN_PID = "systemctl show --value --property MainPID hivehive"
BACKUPS = "/media/hivehive/hivehive"
WAIT = "hivehive address --wait 120"


def expect(is_so: object, claim: str, evidence: object = "") -> None:
    if not is_so:
        sys.exit(f"  FAILED: {claim}\n{evidence}")
    print(f"  {claim}", flush=True)


def check_package(package: Path, suite: str, photo: Path, work: Path) -> None:
    shared = _prepare_share(package, photo, work / "shared")
    architecture = package.stem.rpartition("_")[2]
    with _drive(work / "drive.img") as drive:
        root = copy_of(bootable_root(suite, architecture), work / "new")
        system = ScratchSystem(root, "raspberrypi", {"/shared": shared, "/dev/drive": drive})
        with system.booted():
            _install(system)
            _use_commands(system)
            _upgrade(system)
        system.write("/etc/hostname", "hivehive\n")
        with system.booted():
            _come_back_after_boot(system)
            _back_up_to_drive(system)
            _remove(system)
    root = copy_of(bootable_root(suite, architecture), work / "used")
    system = ScratchSystem(root, "raspberrypi", {"/shared": shared})
    with system.booted():
        _meet_another_station(system)


def _install(system: ScratchSystem) -> None:
    said = system.run(INSTALL.format("first"))
    expect(URL in said and "█" in said, "it installs offline, and shows its address", said)
    found = system.run("getent ahostsv4 hivehive.local")
    expect(ADDRESS in found and "hivehive.local" in said, "Avahi finds hivehive.local", said)
    _call(system, "POST", "/api/first-visit", {"password": "a long password", "name": "Orchard"})
    print("  its first visitor chooses the password")
    print("  " + system.run(f"python3 /shared/probe.py {URL} /shared/photo.jpg"))
    status = system.run(f"ps=/proc/$({MAIN_PID}); stat -c %U $ps; cat $ps/status $ps/mounts")
    is_confined = "NoNewPrivs:\t1" in status and "Seccomp:\t2" in status
    is_read_only = re.search(r"^\S+ / \S+ ro,", status, re.MULTILINE)
    expect(status.startswith(USER) and is_confined and is_read_only, "it runs confined", status)
    faults = system.run(
        """systemd-analyze verify --man=no hivehive.service hivehive-drive.service
        udevadm --help | grep -q verify || exit 0
        udevadm verify --no-summary /usr/lib/udev/rules.d/90-hivehive.rules"""
    )
    expect("hivehive" not in faults, "systemd finds no fault in its files", faults)


def _use_commands(system: ScratchSystem) -> None:
    system.run("hivehive backup /root/bees.tar && hivehive restore --check /root/bees.tar")
    system.run("hivehive doctor && systemctl stop hivehive && hivehive admin-key --new")
    foreign = system.run(f"find {DATA} ! -user {USER}; systemctl start hivehive; {WAIT} >/dev/null")
    expect(not foreign, "root's commands leave no file that it could not open", foreign)
    system.run("useradd --create-home owner")
    hint = system.attempt("hivehive admin-key", "owner")[1]
    expect("sudo hivehive admin-key" in hint, "other users are told to use sudo", hint)


def _upgrade(system: ScratchSystem) -> None:
    system.run(f"printf '[server]\\nextra_ports = [80]\\n' >> {CONFIG}")
    station, process = system.run(STATION_ID), system.run(MAIN_PID)
    said = system.run(INSTALL.format("later"))
    is_restarted = system.run(MAIN_PID) not in (process, "0")
    expect(is_restarted and system.run(STATION_ID) == station, "an upgrade restarts it", said)
    is_set = "Orchard" in _call(system, "GET", "/api/settings") and system.run("ss -Hlt sport = 80")
    expect(is_set and _photos(system) == 1, "its photo and its settings are still there")


def _come_back_after_boot(system: ScratchSystem) -> None:
    said = system.run(WAIT)
    expect(_photos(system) == 1, "it starts at boot")
    names = system.run("getent ahostsv4 hivehive.local; journalctl -b -u avahi-daemon")
    is_shared = "//hivehive.local" in said and ADDRESS in names and "conflict" not in names
    expect(is_shared, "a computer that is itself called hivehive keeps its name", said + names)


def _back_up_to_drive(system: ScratchSystem) -> None:
    # A container gets no events from udev, so this stands in for plugging the drive in.
    system.run(f"systemd-run --wait {LIBRARY}/mount-drive /dev/drive")
    drives = _call(system, "GET", "/api/settings/drives")
    expect(BACKUPS in drives, "it offers a drive that was mounted after its start", drives)
    _call(system, "PATCH", "/api/settings", {"backup": {"folder": BACKUPS}})
    _call(system, "POST", "/api/backups")
    expect(system.wait_for(f"ls {BACKUPS}/hivehive-*.tar"), "it backs up to that drive")
    run, process = json.loads(_call(system, "GET", "/api/station"))["run"], system.run(MAIN_PID)
    _call(system, "POST", "/api/restart")
    system.wait_for(f"reply=$({_request('GET', '/api/station')}); echo $reply | grep -vF {run}")
    expect(system.run(MAIN_PID) == process, "the dashboard can restart it")


def _remove(system: ScratchSystem) -> None:
    station = system.run(STATION_ID)
    for verb in ("remove", "purge"):
        said = system.run(f"apt-get {verb} --yes --quiet hivehive")
        is_gone = system.attempt(f"test -e {LIBRARY} || systemctl is-active hivehive")[0]
        is_kept = system.run(f"test -s {DATA}/hivehive.duckdb; {STATION_ID}") == station
        expect(is_gone and is_kept, f"`apt {verb}` ends it and keeps the data", said)
    system.run(INSTALL.format("later"))
    expect(_photos(system) == 1, "installed again, it has its photo")


def _meet_another_station(system: ScratchSystem) -> None:
    old = "/opt/old/bin/python -m hivehive"
    system.run(
        f"""useradd --create-home owner; python3 -m venv --without-pip /opt/old
        python=$(basename /opt/old/lib/python3.*)
        echo /shared/unpacked{LIBRARY}/$python > /opt/old/lib/$python/site-packages/old.pth"""
    )
    system.run(f"{old} service", "owner")
    system.run("cp ~owner/hivehive.service /etc/systemd/system; systemctl enable --now hivehive")
    system.run(f"{old} address --wait 120", "owner")
    system.run(f"python3 /shared/probe.py {URL} /shared/photo.jpg")
    process = system.run(MAIN_PID)
    said = system.run(INSTALL.format("later"))
    is_alone = system.run(MAIN_PID) == process and system.attempt(f"test -e {DATA}")[0]
    expect(is_alone and "already has a station" in said, "an owner's station is left alone", said)
    system.run("apt-get purge --yes --quiet hivehive; systemctl is-enabled hivehive")
    expect(system.run(MAIN_PID) == process, "a purge leaves it running and enabled")

    system.run(
        "systemctl disable --now hivehive; cd /etc/systemd/system; mv hivehive.service bees.service"
    )
    system.run("systemctl daemon-reload; systemctl enable --now bees")
    said = system.run(INSTALL.format("later"))
    is_alone = system.run(MAIN_PID) == "0" and system.attempt(f"test -e {DATA}")[0]
    expect(is_alone, "so is one whose unit has another name", said)
    system.run("hivehive address --wait 120 && hivehive backup bees.tar", "owner")
    system.run(
        f"""systemctl disable --now bees; rm /etc/systemd/system/bees.service
        dpkg-reconfigure hivehive; systemctl stop hivehive
        hivehive restore --replace ~owner/bees.tar; systemctl start hivehive; {WAIT}"""
    )
    expect(_photos(system) == 1, "it can be handed over to the package")


def _photos(system: ScratchSystem) -> int:
    return len(json.loads(_call(system, "GET", "/api/modules/a1b2c3d4e5f6/captures"))["captures"])


def _call(system: ScratchSystem, method: str, path: str, body: object = None) -> str:
    return system.run(_request(method, path, body))


def _request(method: str, path: str, body: object = None) -> str:
    """A command that prints the reply."""
    content = json.dumps(body).encode() if body else None
    is_visitor = path == "/api/first-visit"
    key = "" if is_visitor else f", 'X-Admin-Key': open('{DATA}/keys/admin-key').read().strip()"
    headers = f"{{'Content-Type': 'application/json'{key}}}"
    request = f"Request({URL + path!r}, {content!r}, {headers}, method={method!r})"
    program = f"from probe import *; print(fetch({request}).decode())"
    return f"PYTHONPATH=/shared python3 -Bc {shlex.quote(program)}"


def _prepare_share(package: Path, photo: Path, shared: Path) -> Path:
    """With the package, the same under a later version, and its files."""
    shared.mkdir(mode=0o755)
    shutil.copyfile(Path(__file__).with_name("probe.py"), shared / "probe.py")
    shutil.copyfile(photo, shared / "photo.jpg")
    unpacked = shared / "unpacked"
    subprocess.run(["dpkg-deb", "--raw-extract", package, unpacked], check=True)
    shutil.copyfile(package, shared / "first.deb")
    control = unpacked / "DEBIAN" / "control"
    control.write_text(re.sub(r"(?m)^(Version: .*)", r"\1+1", control.read_text()))
    repack = ["dpkg-deb", "-Znone", "--build", str(unpacked), str(shared / "later.deb")]
    subprocess.run(repack, check=True, stdout=subprocess.DEVNULL)
    return shared


@contextmanager
def _drive(image: Path) -> Iterator[Path]:
    """An empty ext4 drive, as a loop device."""
    subprocess.run(["mkfs.ext4", "-qL", "HIVEHIVE", image, "64M"], check=True, capture_output=True)
    device = subprocess.check_output(["losetup", "--find", "--show", image], text=True).strip()
    try:
        yield Path(device)
    finally:
        subprocess.run(["losetup", "--detach", device], check=True)
