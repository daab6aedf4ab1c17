"""The text of the station's systemd unit."""

from collections.abc import Sequence
from pathlib import Path

from hivehive.cli import packaged
from hivehive.core.drives import MOUNT_PLACES
from hivehive.core.errors import Invalid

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
        [str(packaged.PROGRAM), "--config", str(packaged.CONFIG)],
        packaged.USER,
        packaged.DATA,
        particular=[
            *(f"Environment={name}={value}" for name, value in packaged.VARIABLES.items()),
            f"StateDirectory={packaged.DATA.name}",
            "StateDirectoryMode=0700",
            f"WorkingDirectory={packaged.DATA}",
        ],
        low_ports=True,
    )


def _quoted(word: str) -> str:
    escaped = word.replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%")
    return f'"{escaped}"' if set(word) & set(" \\\"';") else escaped
