"""The command line: `hivehive` serves, and subcommands do everything else."""

import argparse
import asyncio
import inspect
import io
import logging
import sys
from collections.abc import Sequence

import uvloop

from hivehive import __version__
from hivehive.cli import backup, devices, export, import_readings, photos, service, station
from hivehive.cli.commands import Commands, add_common_options
from hivehive.core.errors import HiveError
from hivehive.core.memory import return_freed_memory
from hivehive.settings import read_launch

_COMMAND_MODULES = (station, photos, import_readings, export, backup, devices, service)
_SETTING_OF_FLAG = {
    "data_dir": "station.data_dir",
    "offline": "station.offline",
    "demo": "station.demo",
    "host": "server.host",
    "port": "server.port",
}


def build_parser() -> tuple[argparse.ArgumentParser, Commands]:
    parser = argparse.ArgumentParser(
        prog="hivehive",
        description="A field station for wild-bee hotels. Without a command, it serves.",
    )
    parser.add_argument("--version", action="version", version=f"HiveHive {__version__}")
    add_common_options(parser)
    parser.add_argument("--host", help="default: every interface")
    parser.add_argument("--port", type=int, help="default: 8000")
    parser.add_argument(
        "--offline", action="store_const", const=True, help="call out only to local cameras"
    )
    parser.add_argument("--demo", action="store_const", const=True, help="serve a simulated season")
    parser.set_defaults(run=station.serve, command="")
    commands = Commands(parser)
    for module in _COMMAND_MODULES:
        module.register(commands)
    return parser, commands


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # An ASCII locale cannot print a heading's °C.
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = build_parser()[0].parse_args(argv)
    return_freed_memory()
    given = vars(arguments)
    flags = {s: given[flag] for flag, s in _SETTING_OF_FLAG.items() if given.get(flag) is not None}
    console = logging.StreamHandler()
    console.setLevel(logging.WARNING)
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", handlers=[console])
    try:
        service.enter_station(arguments)
        arguments.launch = read_launch(given.get("config"), flags)
        outcome = arguments.run(arguments, arguments.launch.settings())
        if inspect.iscoroutine(outcome):
            with asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner:
                outcome = runner.run(outcome)
    except HiveError as error:
        print(f"hivehive: {error.message}", file=sys.stderr)
    except BrokenPipeError:
        sys.stdout = None  # The reader, like `head`, has had enough.
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"hivehive: {place}{error.strerror or error}", file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    else:
        return int(outcome or 0)
    return 1
