"""Builds HiveHive as single executable files, for this machine and for a 64-bit Raspberry Pi.

    python -m tools.packaging.executable

Each file holds every library, the dashboard and the model, and needs only a matching Python.
"""

import argparse
import json
import platform
import subprocess
import sys
import zipfile
from pathlib import Path

from tools.packaging.libraries import (
    BUILD,
    DIST,
    GLIBC,
    LOCK,
    PYTHONS,
    build_wheel,
    foreign_parts,
    tool,
)

THIS_PYTHON = "{}.{}".format(*sys.version_info)
START = Path(__file__).with_name("start.py")
_PEX = "pex==2.105.2"


def build_executable(wheel: Path, output: Path, *, for_pi: bool) -> None:
    command = [
        *(tool(_PEX), wheel, "--constraints", LOCK, "--use-pip-config", "--no-build"),
        *(f"--complete-platform={_pi_platform(python)}" for python in PYTHONS if for_pi),
        *("--python-shebang", f"/usr/bin/env python{'3' if for_pi else THIS_PYTHON}"),
        *("--exe", START, "--venv", "--no-strip-pex-env"),
        *("--pex-root", BUILD / "pex-cache", "--runtime-pex-root", "~/.cache/hivehive"),
        *("--output-file", output),
    ]
    if subprocess.run(list(map(str, command))).returncode:
        sys.exit(f"{output.name} was not built")
    if for_pi and (foreign := foreign_parts(zipfile.Path(output), "aarch64")):
        output.unlink()
        sys.exit(f"Not built for aarch64: {', '.join(foreign)}")
    print(f"{output}: {output.stat().st_size >> 20} MB")


def _pi_platform(python: str) -> str:
    """The wheel tags and environment markers of a Pi, as pex wants them."""
    minor, glibc = (int(version.split(".")[1]) for version in (python, GLIBC))
    systems = [*(f"manylinux_2_{number}" for number in range(glibc, 16, -1)), "manylinux2014"]
    stable = [f"cp3{number}-abi3" for number in range(minor, 1, -1)]
    kinds = [f"cp3{minor}-cp3{minor}", *stable, "py3-none"]
    tags = [f"{kind}-{system}_aarch64" for kind in kinds for system in systems]
    markers = {
        "implementation_name": "cpython",
        "implementation_version": f"{python}.2",
        "os_name": "posix",
        "platform_machine": "aarch64",
        "platform_python_implementation": "CPython",
        "platform_system": "Linux",
        "python_full_version": f"{python}.2",
        "python_version": python,
        "sys_platform": "linux",
    }
    return json.dumps({"compatible_tags": [*tags, "py3-none-any"], "marker_environment": markers})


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
