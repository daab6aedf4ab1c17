"""Where the Debian package keeps things, and how a command reaches the station that it set up."""

import argparse
import os
import pwd
import shlex
import sys
from pathlib import Path

from hivehive.core.errors import HiveError
from hivehive.resources import ASSETS

PROGRAM = Path("/usr/bin/hivehive")
LIBRARY = Path("/usr/lib/hivehive")
CONFIG = Path("/etc/hivehive/config.toml")
DATA = Path("/var/lib/hivehive")
USER = "_hivehive"
# This makes DATA the default, so that no edit of the settings can begin an empty station elsewhere.
VARIABLES = {"XDG_DATA_HOME": str(DATA.parent)}

_NEED_NO_STATION = ("analyse", "config", "mirror", "simulate")
_NOT_NEEDED = ("", "service")


def is_running() -> bool:
    """Whether this program is the package's."""
    return ASSETS.is_relative_to(LIBRARY)


def enter_station(arguments: argparse.Namespace) -> None:
    """Turn a command to the package's station, unless it names another. May start it anew."""
    if not (is_running() and _means_the_station(arguments)):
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
