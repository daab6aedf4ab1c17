"""Installs HiveHive in each way that we offer, and uses it from outside the checkout.

    python -m tools.packaging.check_install [wheel] [git] [executable]

`git` installs the last commit. `executable` runs the file that `tools.packaging.executable` built,
in a network namespace that has nothing but loopback.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tools.packaging.executable import REPOSITORY, build_wheel, local_executable, new_environment

WAYS = ("wheel", "git", "executable")
PROBE = Path(__file__).with_name("probe.py")


def check(way: str, work: Path) -> None:
    isolation: list[str] = []
    if way == "executable":
        program = local_executable(REPOSITORY / "dist")
        isolation = ["unshare", "--net", "--map-root-user"]
    else:
        source = build_wheel(work / "wheel") if way == "wheel" else f"git+{REPOSITORY.as_uri()}"
        program = new_environment(work / "venv", source) / "hivehive"
    photo = min((REPOSITORY / "fixtures").rglob("esp_capture_*.jpg"))
    (work / "home").mkdir()
    # Nothing of this shell but the way to Python, so that nothing can come from the checkout.
    python = Path(sys.base_prefix, "bin")
    environment = {"HOME": str(work / "home"), "PATH": f"{python}{os.pathsep}{os.defpath}"}
    command = [*isolation, sys.executable, "-I", str(PROBE), str(program), str(photo)]
    if subprocess.run(command, cwd=work / "home", env=environment).returncode:
        sys.exit(f"{way}: FAILED")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("ways", nargs="*", metavar="WAY", help=f"default: {' '.join(WAYS)}")
    ways = parser.parse_args().ways or WAYS
    if unknown := set(ways) - set(WAYS):
        parser.error(f"no such way: {min(unknown)}")
    for way in ways:
        print(f"{way}:", flush=True)
        with tempfile.TemporaryDirectory() as work:
            check(way, Path(work))


if __name__ == "__main__":
    main()
