"""The station as a systemd service: its unit, and where the Debian package keeps things."""

import argparse
import grp
import os
import pwd
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from hivehive.cli.commands import Commands
from hivehive.core.drives import MOUNT_PLACES
from hivehive.core.errors import Conflict, HiveError, Invalid
from hivehive.core.files import write_durably
from hivehive.resources import ASSETS
from hivehive.settings import DEFAULT_FILE, Settings

PROGRAM = Path("/usr/bin/hivehive")
LIBRARY = Path("/usr/lib/hivehive")
CONFIG = Path("/etc/hivehive/config.toml")
DATA = Path("/var/lib/hivehive")
USER = "_hivehive"
# This makes DATA the default, so that no edit of the settings can begin an empty station elsewhere.
VARIABLES = {"XDG_DATA_HOME": str(DATA.parent)}

_NEED_NO_STATION = ("analyse", "config", "mirror", "simulate")
_NOT_NEEDED = ("", "service")
DEVICE_GROUPS = ("dialout", "video")
_UNIT = """\
# {note}
[Unit]
Description=HiveHive field station
Wants=network-online.target
# Not after time-sync.target, which can wait for ever: the station corrects a clock that was stale.
After=network-online.target systemd-timesyncd.service avahi-daemon.service
# A kind of device can be allowed below only if its driver is loaded.
Wants=modprobe@usbserial.service modprobe@cdc_acm.service modprobe@videodev.service
After=modprobe@usbserial.service modprobe@cdc_acm.service modprobe@videodev.service
RequiresMountsFor={data}
StartLimitIntervalSec=0

[Service]
ExecStart={command}
User={user}
{particular}
Restart=always
RestartSec=10
TimeoutStopSec=60
SyslogIdentifier=hivehive
UMask=0077

# It may write to its own folders and to drives, and open no device but serial ports and cameras.
ProtectSystem=strict
ProtectHome=read-only
ReadWritePaths={drives}
ReadWritePaths={writable}
PrivateTmp={private_tmp}
DevicePolicy=closed
DeviceAllow=char-ttyUSB rw
DeviceAllow=char-ttyACM rw
DeviceAllow=char-ttyAMA rw
DeviceAllow=char-ttyS rw
DeviceAllow=char-ttySC rw
DeviceAllow=char-pts rw
DeviceAllow=char-video4linux rw
DeviceAllow=char-media rw
DeviceAllow=char-dma_heap rw
CapabilityBoundingSet={capabilities}
AmbientCapabilities={capabilities}
NoNewPrivileges=yes
LockPersonality=yes
ProtectClock=yes
ProtectControlGroups=yes
ProtectHostname=yes
ProtectKernelLogs=yes
ProtectKernelModules=yes
ProtectKernelTunables=yes
ProtectProc=invisible
RestrictAddressFamilies=AF_INET AF_INET6 AF_UNIX AF_NETLINK
RestrictNamespaces=yes
RestrictRealtime=yes
RestrictSUIDSGID=yes
SystemCallArchitectures=native
SystemCallFilter=@system-service
SystemCallErrorNumber=EPERM

[Install]
WantedBy=multi-user.target
"""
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


def is_packaged() -> bool:
    """Whether this program is the package's."""
    return ASSETS.is_relative_to(LIBRARY)


def enter_station(arguments: argparse.Namespace) -> None:
    """Turn a command to the package's station, unless it names another. May start it anew."""
    if not (is_packaged() and _means_the_station(arguments)):
        return
    try:
        account = pwd.getpwnam(USER)
    except KeyError:  # The package found a station of the owner's, and set up none.
        return
    if os.geteuid() == account.pw_uid:
        os.environ.update(VARIABLES)
        arguments.config = getattr(arguments, "config", CONFIG)
    elif arguments.command in _NOT_NEEDED:
        raise HiveError(
            "The package runs the station as a service; `sudo hivehive address` says where. "
            "For a second station, pass --data-dir"
        )
    elif os.geteuid() == 0:
        _start_as_its_user(may_use_any_file=arguments.command != "doctor")
    else:
        raise HiveError(f"Run this as `sudo hivehive {shlex.join(sys.argv[1:])}`")


def _means_the_station(arguments: argparse.Namespace) -> bool:
    if arguments.demo or arguments.command in _NEED_NO_STATION:
        return False
    given = vars(arguments)
    if folder := given.get("data_dir") or os.environ.get("HIVEHIVE_STATION_DATA_DIR"):
        return Path(folder).resolve() == DATA.resolve()
    return Path(given.get("config", CONFIG)).resolve() == CONFIG.resolve()


def _start_as_its_user(*, may_use_any_file: bool) -> None:
    """Files that root made in the data folder would be closed to the station."""
    command = ["setpriv", f"--reuid={USER}", f"--regid={USER}", "--init-groups"]
    if may_use_any_file:  # Such as a backup or photos in the owner's home folder.
        command += [
            "--inh-caps=+dac_override",
            "--ambient-caps=+dac_override",
            "--securebits=+no_setuid_fixup",
        ]
    os.execv("/usr/bin/setpriv", [*command, str(PROGRAM), *sys.argv[1:]])


def unit_text(
    note: str,
    command: Sequence[str],
    user: str,
    data: Path,
    *,
    particular: Sequence[str],
    backups: Path | None = None,
    low_ports: bool,
) -> str:
    """`particular` holds further lines for the service."""
    # With the dash, the station starts without its backup drive too.
    writable = [str(data), *([f"-{backups}"] if backups else [])]
    if any(not word.isprintable() for word in (*command, *particular, *writable)):
        raise Invalid("A unit cannot name a path with a line break or another control character")
    uses_tmp = any(w.lstrip("-").startswith(("/tmp/", "/var/tmp/")) for w in (*command, *writable))
    return _UNIT.format(
        note=note,
        data=_quoted(str(data)),
        command=" ".join(_quoted(word.replace("$", "$$")) for word in command),
        user=user,
        particular="\n".join(particular),
        drives=" ".join(f"-{place}" for place in MOUNT_PLACES),
        writable=" ".join(map(_quoted, writable)),
        private_tmp="no" if uses_tmp else "yes",
        capabilities="CAP_NET_BIND_SERVICE" if low_ports else "",
    )


def package_unit() -> str:
    """It sets nothing, since a flag or a variable would beat the dashboard's settings."""
    return unit_text(
        "Part of the package. Change it with `sudo systemctl edit hivehive`.",
        [str(PROGRAM), "--config", str(CONFIG)],
        USER,
        DATA,
        particular=[
            *(f"Environment={name}={value}" for name, value in VARIABLES.items()),
            f"StateDirectory={DATA.name}",
            "StateDirectoryMode=0700",
            f"WorkingDirectory={DATA}",
        ],
        low_ports=True,
    )


def _quoted(word: str) -> str:
    escaped = word.replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%")
    return f'"{escaped}"' if set(word) & set(" \\\"';") else escaped


def service(arguments: argparse.Namespace, settings: Settings) -> None:
    from hivehive.upkeep.backup.places import BackupFolder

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
    if is_packaged():
        return [str(PROGRAM)], []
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
