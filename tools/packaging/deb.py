"""Builds HiveHive as Debian packages, one for arm64 and one for amd64.

    python -m tools.packaging.deb

Each holds every library for the Pythons of Debian 12 and 13, so it installs without a network and
outlasts the system's upgrade from one to the other.
"""

import argparse
import gzip
import hashlib
import os
import shutil
import subprocess
import tempfile
from datetime import UTC, datetime
from email.utils import format_datetime
from importlib.metadata import distributions
from pathlib import Path

from hivehive import __version__
from hivehive.cli import service as packaged
from hivehive.cli.service import package_unit
from tools.packaging.libraries import (
    DIST,
    GLIBC,
    PYTHONS,
    build_wheel,
    files_of,
    lay_out,
    shared_files,
)

MACHINES = {"arm64": "aarch64", "amd64": "x86_64"}
SOURCES = Path(__file__).with_name("debian")
_FILES = {
    "config.toml": str(packaged.CONFIG),
    "hivehive-drive.service": "/usr/lib/systemd/system/hivehive-drive.service",
    "hivehive.rules": "/usr/lib/udev/rules.d/90-hivehive.rules",
    "lintian-overrides": "/usr/share/lintian/overrides/hivehive",
}
_PROGRAMS = {"launcher": str(packaged.PROGRAM), "mount-drive": f"{packaged.LIBRARY}/mount-drive"}
# dpkg's own level of xz takes several times as long.
_COMPRESSIONS = {"xz": ("-Zxz", "-z2"), "gzip": ("-Zgzip", "-z1"), "none": ("-Znone",)}
_SCRIPTS = ("postinst", "prerm", "postrm")
_DOCS = "/usr/share/doc/hivehive"


def build_package(wheel: Path, architecture: str, folder: Path, compression: str) -> Path:
    now = datetime.now(UTC)
    # With the time in it, apt takes every later build for an upgrade.
    version = f"{__version__}+{now:%Y%m%d.%H%M%S}"
    with tempfile.TemporaryDirectory(dir=folder) as work:
        root, packed = Path(work, "root"), Path(work, "packed.deb")
        _add_libraries(root, wheel, MACHINES[architecture])
        _add_system_files(root)
        _add_documents(root, version, now)
        _add_control_files(root, architecture, version)
        packing = _COMPRESSIONS[compression]
        build = ["dpkg-deb", "--root-owner-group", *packing, "--build", root, packed]
        subprocess.run(list(map(str, build)), check=True, stdout=subprocess.DEVNULL)
        for earlier in folder.glob(f"hivehive_*_{architecture}.deb"):
            earlier.unlink()  # `apt install ./hivehive_*.deb` must find only one.
        return packed.rename(folder / f"hivehive_{version}_{architecture}.deb")


def _add_libraries(root: Path, wheel: Path, machine: str) -> None:
    trees = {
        python: lay_out(wheel, python, machine, _within(root, packaged.LIBRARY / f"python{python}"))
        for python in PYTHONS
    }
    first, *others = trees.values()
    for name in list(shared_files(trees)):
        for other in others:
            (other / name).unlink()
            (other / name).hardlink_to(first / name)
    for path in _within(root, packaged.LIBRARY).rglob("*"):
        path.chmod(0o755 if path.is_dir() else 0o644)


def _add_system_files(root: Path) -> None:
    for mode, files in ((0o644, _FILES), (0o755, _PROGRAMS)):
        for source, target in files.items():
            _write(root, target, (SOURCES / source).read_text(), mode)
    _write(root, "/usr/lib/systemd/system/hivehive.service", package_unit())


def _add_documents(root: Path, version: str, now: datetime) -> None:
    change = (
        f"hivehive ({version}) unstable; urgency=medium\n\n  * Built from the source tree.\n\n"
        f" -- {_maintainer()}  {format_datetime(now)}\n"
    )
    _write(root, f"{_DOCS}/changelog.gz", change)
    _write(root, "/usr/share/man/man1/hivehive.1.gz", (SOURCES / "hivehive.1").read_text())
    trees = [str(_within(root, packaged.LIBRARY / f"python{python}")) for python in PYTHONS]
    bundled = {f"  {found.name} {found.version}\n" for found in distributions(path=trees)}
    notice = (SOURCES / "copyright").read_text()
    _write(root, f"{_DOCS}/copyright", notice + "".join(sorted(bundled, key=str.lower)))


def _add_control_files(root: Path, architecture: str, version: str) -> None:
    files = {name: root / name for name in files_of(root)}
    sums = (
        f"{hashlib.md5(path.read_bytes()).hexdigest()}  {name}\n"
        for name, path in files.items()
        if not name.startswith("etc/")
    )
    _write(root, "/DEBIAN/md5sums", "".join(sums))
    blocks_kb = {(s := path.stat()).st_ino: -(-s.st_size // 1024) for path in files.values()}
    control = (SOURCES / "control").read_text()
    facts = {
        "version": version,
        "architecture": architecture,
        "maintainer": _maintainer(),
        "size_kb": sum(blocks_kb.values()),
        "glibc": GLIBC,
        "pythons": " | ".join(f"python{python}" for python in PYTHONS),
    }
    _write(root, "/DEBIAN/control", control.format_map(facts))
    _write(root, "/DEBIAN/conffiles", f"{packaged.CONFIG}\n")
    interests = (f"interest-noawait /usr/bin/python{python}\n" for python in ("3", *PYTHONS))
    _write(root, "/DEBIAN/triggers", "".join(interests))
    # After a removal no file of the package is left to read, so each script gets its own copy.
    common = (SOURCES / "common.sh").read_text()
    for name in _SCRIPTS:
        _write(root, f"/DEBIAN/{name}", f"{common}\n{(SOURCES / name).read_text()}", 0o755)
    for folder in (root, *filter(Path.is_dir, root.rglob("*"))):
        folder.chmod(0o755)


def _maintainer() -> str:
    name, address = os.environ.get("DEBFULLNAME"), os.environ.get("DEBEMAIL")
    return f"{name or 'HiveHive'} <{address or 'hivehive@example.org'}>"


def _within(root: Path, path: str | Path) -> Path:
    return root / Path(path).relative_to("/")


def _write(root: Path, target: str, text: str, mode: int = 0o644) -> None:
    path = _within(root, target)
    path.parent.mkdir(parents=True, exist_ok=True)
    content = text.encode()
    path.write_bytes(gzip.compress(content, mtime=0) if target.endswith(".gz") else content)
    path.chmod(mode)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--output", type=Path, default=DIST, metavar="DIR")
    parser.add_argument("--only", choices=MACHINES)
    parser.add_argument("--compression", choices=_COMPRESSIONS, default="xz", help="default: xz")
    arguments = parser.parse_args()
    if not shutil.which("dpkg-deb"):
        parser.exit(1, "Building a package needs dpkg-deb; install dpkg.\n")

    wheel = build_wheel()
    arguments.output.mkdir(parents=True, exist_ok=True)
    for architecture in [arguments.only] if arguments.only else MACHINES:
        output = build_package(wheel, architecture, arguments.output, arguments.compression)
        print(f"{output}: {output.stat().st_size >> 20} MB")


if __name__ == "__main__":
    main()
