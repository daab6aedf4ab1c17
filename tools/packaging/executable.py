"""Builds HiveHive as single executable files, for this machine and for a 64-bit Raspberry Pi.

    python -m tools.packaging.executable

Each file holds every library, the dashboard and the model, and needs only a matching Python.
"""

import argparse
import platform
import sys
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path

from tools.packaging import unpack
from tools.packaging.libraries import DIST, PYTHONS, build_wheel, files_of, lay_out, shared_files

THIS_PYTHON = "{}.{}".format(*sys.version_info)


def pack(trees: Mapping[str, Path], machine: str, output: Path) -> None:
    """A zip file that Python runs, from a tree for each version of Python."""
    python = f"python{next(iter(trees))}" if len(trees) == 1 else "python3"
    shared = set(shared_files(trees))
    members = {
        f"{unpack.SHARED if name in shared else version}/{name}": tree / name
        for version, tree in trees.items()
        for name in files_of(tree)
    }
    with output.open("wb") as file:
        file.write(f"#!/usr/bin/env {python}\n".encode())
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
            archive.write(unpack.__file__, "__main__.py")
            archive.writestr(unpack.NEEDS, " ".join([machine, *trees]))
            for name, source in members.items():
                archive.write(source, name)
    output.chmod(0o755)


def build_executable(wheel: Path, output: Path, *, for_pi: bool) -> None:
    machine, pythons = ("aarch64", PYTHONS) if for_pi else (None, (THIS_PYTHON,))
    with tempfile.TemporaryDirectory(dir=output.parent) as work:
        trees = {python: lay_out(wheel, python, machine, Path(work, python)) for python in pythons}
        pack(trees, machine or platform.machine(), output)
    print(f"{output}: {output.stat().st_size >> 20} MB")


def local_executable(folder: Path) -> Path:
    return folder / f"hivehive-{platform.machine()}-py{THIS_PYTHON}.pex"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--output", type=Path, default=DIST, metavar="DIR")
    parser.add_argument("--only", choices=("local", "pi"))
    arguments = parser.parse_args()

    wheel = build_wheel()
    arguments.output.mkdir(parents=True, exist_ok=True)
    if arguments.only != "pi":
        build_executable(wheel, local_executable(arguments.output), for_pi=False)
    if arguments.only != "local":
        build_executable(wheel, arguments.output / "hivehive-pi.pex", for_pi=True)


if __name__ == "__main__":
    main()
