"""Measure a model against its targets. The exit status is 1 if one is missed."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

from hivehive.vision.errors import VisionError
from hivehive.vision.model import Model
from tools.evaluation import hotels, real, rendered, seasons
from tools.evaluation.figures import Figure

_PARTS = ("real", "rendered", "seasons")
_SAMPLES = Path(__file__).resolve().parents[3] / "shared" / "samples"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.evaluation", description=__doc__)
    parser.add_argument("--only", choices=_PARTS, action="append", help="default: every part")
    parser.add_argument("--model", type=Path, metavar="DIR", help="default: the shipped one")
    parser.add_argument("--samples", type=Path, metavar="DIR", default=_SAMPLES, help="real photos")
    parser.add_argument("--no-hotel", type=Path, metavar="DIR", help="real photos of other things")
    parser.add_argument("--scenes", type=int, default=60, help="rendered photos of each kind")
    options = parser.parse_args()
    model = Model(options.model)
    print(f"Model {model.version}")
    missed = 0
    for part in options.only or _PARTS:
        print(part.capitalize())
        for figure in _figures(part, model, options):
            print(figure, flush=True)
            missed += figure.missed
    print(f"Targets missed: {missed}")
    return int(missed > 0)


def _figures(part: str, model: Model, options: argparse.Namespace) -> Iterator[Figure]:
    samples = options.samples if (options.samples / "season").is_dir() else None
    if part != "rendered" and not samples:
        print(f"  Real captures are left out: {options.samples} has no season/; pass --samples")
    if part == "rendered":
        yield from rendered.figures(model, options.scenes)
    elif part == "seasons":
        yield from seasons.figures(model, samples)
    elif samples:
        yield from hotels.figures(model, samples / "hotels")
        yield from hotels.unused(model, samples / "unused-hotels")
        yield from real.season(model, samples / "season")
        yield from real.grooved_boards(model, samples / "other-hotels" / "grooved-boards.png")
        yield from real.speed(model, min(samples.glob("season/*.jpg")).read_bytes())
    if part == "real" and options.no_hotel:
        yield from real.without_hotel(model, options.no_hotel)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (VisionError, OSError) as error:
        sys.exit(str(error))
