"""Writing a systemd unit that starts the station at boot."""

import argparse
import grp
import os
import pwd
import shlex
import sys
from pathlib import Path

from hivehive.cli import packaged
from hivehive.cli.commands import Commands
from hivehive.cli.unit import DEVICE_GROUPS, unit_text
from hivehive.core.errors import Conflict, Invalid
from hivehive.core.files import write_durably
from hivehive.resources import ASSETS
from hivehive.settings import DEFAULT_FILE, Settings

# The package knows a station by this line, and sets up no second one.
_NOTE = "Written by `hivehive service`. Write it again after changing folders or ports."


def register(commands: Commands) -> None:
    parser = commands.add("service", "write a systemd unit that starts it at boot", service)
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        default=Path("hivehive.service"),
        metavar="FILE",
        help="default: ./hivehive.service; - for standard output",
    )
    parser.add_argument("--user", help="default: the owner of the data folder")
    parser.add_argument("--force", action="store_true", help="overwrite FILE if it exists")


def service(arguments: argparse.Namespace, settings: Settings) -> None:
    from hivehive.upkeep.backup.backup_folder import BackupFolder

    folder = settings.station.folder()
    data, backups = folder.root, BackupFolder(folder, settings.backup)
    user = _account(arguments.user, data)
    text = _unit(arguments, settings, user.pw_name, backups.path)
    if str(arguments.file) == "-":
        print(text, end="")
        return
    if arguments.file.exists() and not (arguments.force and arguments.file.is_file()):
        raise Conflict(f"{arguments.file} exists; add --force to overwrite a file")
    _make_own_folder(data, user)
    if problem := backups.problem():
        print(f"{problem}.")
    elif backups.with_photos:
        _make_own_folder(backups.path, user)
    write_durably(arguments.file, text.encode(errors="surrogateescape"))
    print(
        f"Wrote {arguments.file}: it serves {data} as the user {user.pw_name}. To install it:\n"
        f"  sudo cp {shlex.quote(str(arguments.file))} /etc/systemd/system/hivehive.service\n"
        "  sudo systemctl daemon-reload\n"
        "  sudo systemctl enable hivehive\n"
        "  sudo systemctl restart hivehive"
    )
    if user.pw_uid == 0:
        print("It would run as root. Better run this command as an ordinary user, without sudo.")
    if variables := sorted(name for name in os.environ if name.startswith("HIVEHIVE_")):
        print(f"The unit does not set {', '.join(variables)}; put those into config.toml.")


def _unit(arguments: argparse.Namespace, settings: Settings, user: str, backups: Path) -> str:
    folder, server = settings.station.folder(), settings.server
    data = folder.root.parent if settings.station.demo else folder.root
    program, particular = _program()
    command = [*program, "--data-dir", str(data), *_flags(arguments)]
    config = getattr(arguments, "config", DEFAULT_FILE).absolute()
    if config.is_file():
        command += ["--config", str(config)]
        # Paths in the settings may be relative.
        particular.append(f"WorkingDirectory={str(Path.cwd()).replace('%', '%%')}")
    existing = {group.gr_name for group in grp.getgrall()}
    particular += [f"SupplementaryGroups={name}" for name in DEVICE_GROUPS if name in existing]
    return unit_text(
        _NOTE,
        command,
        user,
        data,
        particular=particular,
        backups=backups if settings.backup.folder else None,
        low_ports=any(0 < p < 1024 for p in (server.port, server.tls_port, *server.extra_ports)),
    )


def _program() -> tuple[list[str], list[str]]:
    """How this very program was started, and the unit's lines that it needs."""
    if executable := os.environ.get("PEX"):
        cache = ["CacheDirectory=hivehive", "Environment=PEX_ROOT=%C/hivehive"]
        return [os.path.abspath(executable)], cache
    if packaged.is_running():
        return [str(packaged.PROGRAM)], []
    if (ASSETS.parent / "pyproject.toml").exists():  # A checkout, which need not be installed.
        return [sys.executable, str(ASSETS.parent)], []
    return [sys.executable, "-m", "hivehive"], []


def _flags(arguments: argparse.Namespace) -> list[str]:
    given = vars(arguments)
    valued = [f"--{name}={given[name]}" for name in ("host", "port") if given[name] is not None]
    return valued + [f"--{name}" for name in ("offline", "demo") if given[name]]


def _account(name: str | None, data: Path) -> pwd.struct_passwd:
    try:
        if name:
            return pwd.getpwnam(name)
        return pwd.getpwuid(data.stat().st_uid if data.exists() else os.geteuid())
    except KeyError:
        raise Invalid(f"There is no user {name or f'who owns {data}'}; pass --user") from None


def _make_own_folder(path: Path, user: pwd.struct_passwd) -> None:
    """systemd can let the station write only to a folder that is already there."""
    if not path.exists():
        path.mkdir(mode=0o700, parents=True)
        if os.geteuid() == 0:
            os.chown(path, user.pw_uid, user.pw_gid)
