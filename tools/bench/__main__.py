import argparse
from pathlib import Path

import uvloop

from tools.bench import analysis, scale, seasons, sources, speed, wear
from tools.harness.parts import chosen_parts


def _contents(name: str) -> bytes:
    return Path(name).read_bytes()


parser = argparse.ArgumentParser("python -m tools.bench")
parser.add_argument(
    "--capture", type=_contents, metavar="JPEG", help="a real one; default: rendered"
)
parser.add_argument(
    "--phone-photo", type=_contents, metavar="JPEG", help="the same for the part phone"
)

PARTS = {
    "data": speed.data,
    "cameras": speed.cameras,
    "photo": lambda folder: analysis.capture(folder, parser.parse_args().capture),
    "phone": lambda folder: analysis.phone(folder, parser.parse_args().phone_photo),
    "cores": analysis.cores,
    "health": speed.health,
    "sources": sources.sources,
    "scale": scale.scale,
    "seasons": seasons.seasons,
    "wear": wear.wear,
}


for name, folder, _ in chosen_parts(parser, PARTS):
    uvloop.run(PARTS[name](folder))
