import argparse

import uvloop

from tools.bench import scale, seasons, sources, speed, wear
from tools.harness.parts import chosen_parts

PARTS = {
    "data": speed.data,
    "cameras": speed.cameras,
    "photo": speed.photo,
    "health": speed.health,
    "sources": sources.sources,
    "scale": scale.scale,
    "seasons": seasons.seasons,
    "wear": wear.wear,
}


for name, folder, _ in chosen_parts(argparse.ArgumentParser("python -m tools.bench"), PARTS):
    uvloop.run(PARTS[name](folder))
