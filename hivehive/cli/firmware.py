import argparse
from pathlib import Path

from hivehive.cli.commands import Commands
from hivehive.core.clock import Clock
from hivehive.settings import Settings


def register(commands: Commands) -> None:
    parser = commands.add("firmware publish", "check a build and offer it to cameras", publish)
    parser.add_argument("merged", type=Path, help="the merged image, firmware.bin")
    parser.add_argument("app", type=Path, nargs="?", help="default: cut out of the merged image")
    parser.add_argument("--version", required=True, help="the name that the build reports")
    parser.add_argument("--sequence", required=True, help="higher than what the cameras run")
    parser.add_argument(
        "--allow-downgrade", action="store_true", help="cameras take it whatever their sequence"
    )
    commands.add("firmware withdraw", "stop offering any firmware", withdraw)


def publish(arguments: argparse.Namespace, settings: Settings) -> None:
    from hivehive.devices.highfive.firmware import MAX_MERGED_BYTES, Release, Releases
    from hivehive.web.body import decode_texts

    def read(path: Path) -> bytes:
        with path.open("rb") as file:
            return file.read(MAX_MERGED_BYTES + 1)

    manifest = Releases(settings.station.folder().firmware).publish(
        decode_texts(vars(arguments), Release),
        read(arguments.merged),
        read(arguments.app) if arguments.app else None,
        Clock().now(),
    )
    print(
        f"Published {manifest.version}, sequence {manifest.sequence} "
        f"({manifest.app_size:,} bytes). Cameras fetch it when they next boot."
    )


def withdraw(_: argparse.Namespace, settings: Settings) -> None:
    from hivehive.devices.highfive.firmware import Releases

    Releases(settings.station.folder().firmware).withdraw()
    print("No firmware is offered any more.")
