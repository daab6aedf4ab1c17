"""Installs HiveHive in each way that we offer, and uses it from outside the checkout.

    python -m tools.packaging.check_install [CHECK ...]

docs/packaging.md says what each check does and needs.
"""

import argparse
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

from hivehive.cli.service import PROGRAM
from tools.packaging import deb
from tools.packaging.check_deb import check_package, expect
from tools.packaging.executable import build_executable, local_executable
from tools.packaging.libraries import BUILD, DIST, REPOSITORY, build_wheel, new_environment
from tools.packaging.scratch_system import SUITES, arm_root, copy_of, qemu, require_tools

PROBE = Path(__file__).with_name("probe.py")
PHOTO = min((REPOSITORY / "fixtures").rglob("esp_capture_*.jpg"))
NO_NETWORK = ("unshare", "--net", "--map-root-user")
# The Pi 3's processor with the older system, and the Pi 5's with the newer.
PROCESSORS = dict(zip(SUITES, ("cortex-a53", "cortex-a76"), strict=True))
# Nothing of this shell but the way to Python, so that nothing can come from the checkout.
_PATH = f"{Path(sys.base_prefix, 'bin')}{os.pathsep}{os.defpath}"


class Checks:
    def __init__(self, suites: list[str], *, use_built: bool) -> None:
        self._suites = suites
        self._use_built = use_built
        self._wheel = cache(build_wheel)
        self._package = cache(self._find_or_build_package)

    def wheel(self, work: Path) -> None:
        _probe(new_environment(work / "venv", self._wheel()) / "hivehive", work)

    def git(self, work: Path) -> None:
        _probe(new_environment(work / "venv", f"git+{REPOSITORY.as_uri()}") / "hivehive", work)

    def executable(self, work: Path) -> None:
        build_executable(self._wheel(), program := local_executable(work), for_pi=False)
        _probe(program, work, *NO_NETWORK)
        unpacked = work / "home" / ".cache" / "hivehive"
        for path in unpacked.rglob("hivehive/settings.py"):
            path.write_bytes(bytes(100))
        variables = {"HOME": str(work / "home"), "PATH": _PATH}
        run = subprocess.run([program, "config"], env=variables, capture_output=True, text=True)
        expect(f"Delete {unpacked}" in run.stderr, "a damaged cache is named")
        shutil.rmtree(unpacked)
        (work / "home" / ".local").rename(work / "first data")
        (work / "home" / "a.tar").unlink()
        _probe(program, work, *NO_NETWORK)

    def lintian(self, _: Path) -> None:
        for architecture in deb.MACHINES:
            package = self._package(architecture)
            command = ["lintian", "--allow-root", "--fail-on", "error,warning", str(package)]
            expect(not subprocess.run(command).returncode, f"it accepts {package.name}")

    def deb(self, work: Path) -> None:
        require_tools("mmdebstrap", "systemd-nspawn", "nsenter", "losetup", "mkfs.ext4")
        architecture = subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()
        for suite in self._suites:
            print(f" {suite}, {architecture}:", flush=True)
            with tempfile.TemporaryDirectory(dir=work) as folder:
                check_package(self._package(architecture), suite, PHOTO, Path(folder))

    def arm_deb(self, work: Path) -> None:
        require_tools("mmdebstrap")
        for suite in self._suites:
            print(f" {suite}, emulated {PROCESSORS[suite]}:", flush=True)
            (folder := work / suite).mkdir()
            root = copy_of(arm_root(suite), folder / "root")
            subprocess.run(["dpkg-deb", "--extract", self._package("arm64"), root], check=True)
            program = _emulated(root, suite, folder, "-IS", f"{root}{PROGRAM}")
            _probe(program, folder, *NO_NETWORK, installed_as=PROGRAM)

    def arm_executable(self, work: Path) -> None:
        require_tools("mmdebstrap")
        build_executable(self._wheel(), executable := work / "hivehive", for_pi=True)
        for suite in self._suites:
            print(f" {suite}, emulated {PROCESSORS[suite]}:", flush=True)
            (folder := work / suite).mkdir()
            program = _emulated(arm_root(suite), suite, folder, str(executable))
            _probe(program, folder, *NO_NETWORK, installed_as=executable)

    def _find_or_build_package(self, architecture: str) -> Path:
        if not self._use_built:
            (folder := BUILD / "packages").mkdir(parents=True, exist_ok=True)
            return deb.build_package(self._wheel(), architecture, folder, "gzip")
        built = sorted(DIST.glob(f"hivehive_*_{architecture}.deb"))
        return built[-1] if built else sys.exit(f"{DIST} holds no package for {architecture}")


def _emulated(root: Path, suite: str, folder: Path, *arguments: str) -> Path:
    """A script that runs that system's Python. qemu looks for each file in the root first."""
    python = (root / "usr/bin/python3").resolve()
    command = [str(qemu()), "-cpu", PROCESSORS[suite], "-L", str(root), str(python), *arguments]
    script = folder / "emulated"
    script.write_text(f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n')
    script.chmod(0o755)
    return script


def _probe(program: Path, work: Path, *isolation: str, installed_as: Path | None = None) -> None:
    (home := work / "home").mkdir(exist_ok=True)
    environment = {
        "HOME": str(home),
        "PATH": _PATH,
        # So that a package's program never takes a station of this computer for its own.
        "HIVEHIVE_STATION_DATA_DIR": str(home / ".local"),
    }
    probe = [sys.executable, "-I", PROBE, program, PHOTO, (installed_as or program).parent]
    if subprocess.run([*isolation, *map(str, probe)], cwd=home, env=environment).returncode:
        sys.exit("  FAILED")


def main() -> None:
    names = [name.replace("_", "-") for name in vars(Checks) if not name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checks", nargs="*", metavar="CHECK", help=f"default: {' '.join(names)}")
    parser.add_argument("--suite", choices=SUITES, help="default: both")
    parser.add_argument("--built", action="store_true", help="check the packages in dist/")
    arguments = parser.parse_args()
    if unknown := set(arguments.checks) - set(names):
        parser.error(f"no such check: {min(unknown)}")
    checks = Checks([arguments.suite] if arguments.suite else [*SUITES], use_built=arguments.built)
    for name in arguments.checks or names:
        print(f"{name}:", flush=True)
        check: Callable[[Path], None] = getattr(checks, name.replace("-", "_"))
        # Not in /tmp, which may lie in memory.
        with tempfile.TemporaryDirectory(dir="/var/tmp") as work:
            check(Path(work))


if __name__ == "__main__":
    main()
