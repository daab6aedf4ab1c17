"""Setting a user's password, for one that has been forgotten."""

import argparse
import getpass
import json
import sys

from hivehive.cli.commands import Commands
from hivehive.core.errors import Invalid, NotFound
from hivehive.settings import Settings

_USERS = "/api/v1/super_admin/users"


def register(commands: Commands) -> None:
    summary = "set a user's password; it is asked for, or read from standard input"
    parser = commands.add("password", summary, set_password)
    parser.add_argument("username", nargs="?", default="admin", help="default: admin")


async def set_password(arguments: argparse.Namespace, settings: Settings) -> None:
    from hivehive.accounts.users import check_username
    from hivehive.cli.running import require_station, running_server

    name = arguments.username
    check_username(name)
    require_station(settings.station.folder())
    password = _read_password(name)
    if server := running_server(settings):
        query = {"filter": json.dumps({"username": {"like": name}})}
        found = (await server.json("GET", _USERS, query))["items"]
        if not found:
            raise _unknown(name)
        await server.json("PUT", f"{_USERS}/{found[0]['id']}", body={"password": password})
    else:
        await _set_in_database(settings, name, password)
    print(f"The password of {name} is set, and their logins have ended.")


async def _set_in_database(settings: Settings, name: str, password: str) -> None:
    from hivehive.accounts.credentials import KEY_HOLDER
    from hivehive.app import open_station

    async with open_station(settings) as station:
        logins, user = station.accounts.logins, station.accounts.users.named(name)
        if user is None:
            raise _unknown(name)
        password_hash = await logins.hash_for(user, password)
        await station.core.store.write(
            lambda tx: logins.set_password(tx, KEY_HOLDER, user.id, password_hash)
        )


def _read_password(name: str) -> str:
    try:
        if not sys.stdin.isatty():
            return sys.stdin.buffer.readline(4096).decode("utf-8-sig").rstrip("\r\n")
        password = getpass.getpass(f"New password for {name}: ")
        if getpass.getpass("Once more: ") != password:
            raise Invalid("The two passwords differ; nothing was changed")
    except (EOFError, UnicodeDecodeError):
        raise Invalid("No password could be read; give one line of UTF-8") from None
    return password


def _unknown(name: str) -> NotFound:
    return NotFound(f"This station has no user named {name}")
