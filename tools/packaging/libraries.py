"""Lays out HiveHive with every library that it needs, for any processor and Python."""

import filecmp
import shutil
import subprocess
import sys
import venv
from collections.abc import Iterator, Mapping
from importlib.resources.abc import Traversable
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[2]
LOCK = REPOSITORY / "requirements.lock"
BUILD = REPOSITORY / "build"
DIST = REPOSITORY / "dist"
# Those of Debian and Raspberry Pi OS 12 (Bookworm) and 13 (Trixie), and the older one's glibc.
PYTHONS = ("3.11", "3.13")
GLIBC = "2.36"

# Unlike pip, uv reads a requirement's conditions for the target rather than for itself.
_UV = "uv==0.13.15"
_ELF = b"\x7fELF"
_ELF_MACHINES = {"x86_64": 62, "aarch64": 183}
_UNUSED = (
    *("bin", ".lock", "*.dist-info/direct_url.json", "*.dist-info/uv_*.json", "*.dist-info/RECORD"),
    *("**/__pycache__", "**/*.pyi", "**/*.pyx", "**/*.pxd", "**/*.pxi", "**/*.[ach]"),
    *("numpy/**/tests", "onnxruntime/quantization", "onnxruntime/tools"),
    "onnxruntime/transformers",
    # For programs in C. Python's module holds the same code.
    "onnxruntime/capi/libonnxruntime.so*",
)


def new_environment(folder: Path, *requirements: str | Path) -> Path:
    """A fresh virtual environment with these installed; gives its `bin`."""
    venv.create(folder, clear=True, with_pip=True, symlinks=True)
    pip = folder / "bin" / "pip"
    subprocess.run([pip, "install", "--quiet", "--constraint", LOCK, *requirements], check=True)
    return pip.parent


def build_wheel(folder: Path = BUILD / "wheel") -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    pip = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps"]
    subprocess.run([*pip, "--wheel-dir", str(folder), str(REPOSITORY)], check=True)
    return next(folder.glob("*.whl"))


def lay_out(wheel: Path, python: str, machine: str | None, tree: Path) -> Path:
    """Fills a folder for `sys.path`. Without a machine, for this computer's system."""
    shutil.rmtree(tree, ignore_errors=True)
    command = [
        *(tool(_UV), "pip", "install", wheel, "--quiet", "--target", tree, "--constraint", LOCK),
        *("--python", sys.executable, "--python-version", python, "--only-binary", ":all:"),
        *("--link-mode", "copy", "--refresh-package", "hivehive"),
    ]
    if machine:
        command += ["--python-platform", f"{machine}-manylinux_{GLIBC.replace('.', '_')}"]
    if subprocess.run(list(map(str, command))).returncode:
        sys.exit(f"The libraries for Python {python} on {machine or 'this computer'} are missing")
    for path in [path for pattern in _UNUSED for path in tree.glob(pattern)]:
        shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
    if machine and (foreign := foreign_parts(tree, machine)):
        sys.exit(f"Not built for {machine}: {', '.join(foreign)}")
    return tree


def foreign_parts(folder: Traversable, machine: str) -> list[str]:
    """The files in a folder or a zip file whose machine code is for another processor."""
    foreign = []
    for entry in folder.iterdir():
        if entry.is_dir():
            foreign += [f"{entry.name}/{name}" for name in foreign_parts(entry, machine)]
            continue
        with entry.open("rb") as file:
            head = file.read(20)
        if head.startswith(_ELF) and int.from_bytes(head[18:], "little") != _ELF_MACHINES[machine]:
            foreign.append(entry.name)
    return foreign


def files_of(tree: Path) -> list[str]:
    return sorted(str(path.relative_to(tree)) for path in tree.rglob("*") if path.is_file())


def shared_files(trees: Mapping[str, Path]) -> Iterator[str]:
    """Those that are the same for every Python, and so need to be packed only once."""
    first, *others = trees.values()
    for name in files_of(first):
        twins = (other / name for other in others)
        if all(twin.is_file() and filecmp.cmp(first / name, twin, shallow=False) for twin in twins):
            yield name


def tool(requirement: str) -> Path:
    """The program of a pinned build tool, which is installed on first use."""
    name = requirement.partition("==")[0]
    stamp = BUILD / name / requirement
    if not stamp.exists():
        new_environment(stamp.parent, requirement)
        stamp.touch()
    return stamp.parent / "bin" / name
