"""`hivehive mirror`: follow a light recording from another computer."""

import argparse
from pathlib import Path
from urllib.parse import urlsplit

from hivehive.cli.commands import Commands
from hivehive.core.clock import Clock
from hivehive.core.errors import HiveError, Invalid
from hivehive.settings import Settings


def register(commands: Commands) -> None:
    parser = commands.add("mirror", "copy a light recording from a station as it grows", mirror)
    parser.add_argument("url", metavar="URL", help="the station, like http://hivehive.local:8000")
    parser.add_argument("directory", metavar="DIR", type=Path, help="gets a folder per recording")
    parser.add_argument("--session", metavar="ID", help="default: the one in progress, or the last")
    parser.add_argument(
        "--admin",
        action="store_true",
        help="send the key in HIVEHIVE_ADMIN_KEY, from outside the station's trusted networks",
    )


async def mirror(arguments: argparse.Namespace, settings: Settings) -> None:
    import aiohttp

    from hivehive.devices.light_meter.mirror import Mirror

    url = _station_url(arguments.url)
    if arguments.admin and not settings.admin.key:
        raise Invalid("--admin needs the station's admin key in HIVEHIVE_ADMIN_KEY")
    headers = {"X-Admin-Key": settings.admin.key} if arguments.admin else {}
    async with aiohttp.ClientSession(headers=headers) as http:
        client = Mirror(http, url, Clock(), _say)
        session_id = arguments.session or await client.newest_session()
        failed = []
        while session_id:
            _say(f"Following session {session_id!a}")
            outcome = await client.follow(session_id, arguments.directory)
            ending = "was interrupted" if outcome.state == "interrupted" else "has stopped"
            where = outcome.directory
            _say(f"The recording {ending}. Verified chunks in {where}: {outcome.verified}")
            failed += outcome.failed
            session_id = await client.successor_of(session_id)
    if failed:
        raise HiveError(f"These chunks could not be verified: {', '.join(failed)}")


def _station_url(text: str) -> str:
    url = text if "://" in text else f"http://{text}"
    try:
        parts = urlsplit(url)
        is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid:
        raise Invalid(f"{text!r} is not an address like http://hivehive.local:8000")
    return parts._replace(query="", fragment="").geturl()


def _say(line: str) -> None:
    print(line, flush=True)
