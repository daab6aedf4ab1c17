"""Builds HiveHive as single executable files, for this machine and for a 64-bit Raspberry Pi.

    python -m tools.packaging.executable

Each file holds every library, the dashboard and the model, and needs only a matching Python.
"""

import argparse
import json
import platform
import shutil
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[2]
LOCK = REPOSITORY / "requirements.lock"
PEX = "pex==2.105.2"
# The Python and the minor glibc version of Raspberry Pi OS Bookworm and Trixie.
PI_SYSTEMS = (("3.11.2", 36), ("3.13.5", 41))

_ELF, _ELF_AARCH64 = b"\x7fELF", 183


def new_environment(folder: Path, *requirements: str | Path) -> Path:
    """A fresh virtual environment with these installed; gives its `bin`."""
    venv.create(folder, clear=True, with_pip=True, symlinks=True)
    pip = folder / "bin" / "pip"
    subprocess.run([pip, "install", "--quiet", "--constraint", LOCK, *requirements], check=True)
    return pip.parent


def build_wheel(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    pip = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps"]
    subprocess.run([*pip, "--wheel-dir", str(folder), str(REPOSITORY)], check=True)
    return next(folder.glob("*.whl"))


def build_executable(tools: Path, wheel: Path, output: Path, platforms: list[str]) -> None:
    """Without platforms, for the Python that runs this."""
    python = "python3" if platforms else "python{}.{}".format(*sys.version_info)
    command = [
        *(tools / "pex", wheel, "--constraints", LOCK, "--use-pip-config", "--no-build"),
        *(f"--complete-platform={described}" for described in platforms),
        *("--console-script", "hivehive", "--venv", "--python-shebang", f"/usr/bin/env {python}"),
        *("--pex-root", REPOSITORY / "build" / "pex-cache"),
        *("--runtime-pex-root", "~/.cache/hivehive"),
        *("--output-file", output),
    ]
    if subprocess.run(list(map(str, command))).returncode:
        sys.exit(f"{output.name} was not built")


def pi_platform(python: str, glibc: int) -> str:
    """The wheel tags and environment markers of a Pi, as pex wants them."""
    minor = int(python.split(".")[1])
    systems = [f"manylinux_2_{version}_aarch64" for version in range(glibc, 16, -1)]
    stable = [f"cp3{version}-abi3" for version in range(minor, 1, -1)]
    kinds = [f"cp3{minor}-cp3{minor}", *stable, "py3-none"]
    tags = [f"{kind}-{system}" for kind in kinds for system in (*systems, "manylinux2014_aarch64")]
    markers = {
        "implementation_name": "cpython",
        "implementation_version": python,
        "os_name": "posix",
        "platform_machine": "aarch64",
        "platform_python_implementation": "CPython",
        "platform_system": "Linux",
        "python_full_version": python,
        "python_version": f"3.{minor}",
        "sys_platform": "linux",
    }
    return json.dumps({"compatible_tags": [*tags, "py3-none-any"], "marker_environment": markers})


def foreign_parts(executable: Path) -> list[str]:
    """Whatever in it would not run on aarch64, by the wheels' tags and by the machine code."""
    foreign = set()
    with zipfile.ZipFile(executable) as archive:
        for name in archive.namelist():
            if name.startswith(".deps/") and (wheel := name.split("/")[1]):
                tags = wheel.removesuffix(".whl").rpartition("-")[2].split(".")
                if any(tag != "any" and not tag.endswith("_aarch64") for tag in tags):
                    foreign.add(wheel)
            with archive.open(name) as file:
                head = file.read(20)
            if head.startswith(_ELF) and int.from_bytes(head[18:], "little") != _ELF_AARCH64:
                foreign.add(name)
    return sorted(foreign)


def local_executable(folder: Path) -> Path:
    return folder / f"hivehive-{platform.machine()}-py{'{}.{}'.format(*sys.version_info)}.pex"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--output", type=Path, default=REPOSITORY / "dist", metavar="DIR")
    parser.add_argument("--only", choices=("local", "pi"))
    arguments = parser.parse_args()

    work = REPOSITORY / "build"
    tools, wheel = new_environment(work / "pex", PEX), build_wheel(work / "wheel")
    arguments.output.mkdir(parents=True, exist_ok=True)
    if arguments.only != "pi":
        build_executable(tools, wheel, output := local_executable(arguments.output), [])
        print(f"{output}: {output.stat().st_size >> 20} MB")
    if arguments.only != "local":
        platforms = [pi_platform(*system) for system in PI_SYSTEMS]
        build_executable(tools, wheel, output := arguments.output / "hivehive-pi.pex", platforms)
        if foreign := foreign_parts(output):
            output.unlink()
            sys.exit(f"Not built for aarch64: {', '.join(foreign)}")
        print(f"{output}: {output.stat().st_size >> 20} MB, nothing but aarch64 and pure Python")


if __name__ == "__main__":
    main()
