"""Serving, the admin key and the settings reference."""

import argparse

from hivehive.cli.commands import Commands
from hivehive.core.errors import HiveError
from hivehive.settings import Settings, settings_reference


def register(commands: Commands) -> None:
    parser = commands.add("admin-key", "show or replace the admin key", admin_key)
    parser.add_argument("--new", action="store_true", help="replace it, which ends every session")
    commands.add("config", "print every setting with its default", print_config)


async def serve(arguments: argparse.Namespace, settings: Settings) -> None:
    from hivehive import server

    await server.serve(settings, launch=arguments.launch)


def admin_key(arguments: argparse.Namespace, settings: Settings) -> None:
    from hivehive.accounts.admin_key import AdminKey

    folder = settings.station.folder()
    key = AdminKey(folder, settings.admin.key)
    if not key.value and not folder.database.exists():
        raise HiveError(f"No station has run in {folder.root}; start it once, or pass --data-dir")
    print(key.replace() if arguments.new or not key.value else key.value)


def print_config(_: argparse.Namespace, __: Settings) -> None:
    print(settings_reference(), end="")
