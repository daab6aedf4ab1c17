"""Render the training set, train the networks and write the model."""

import argparse
from pathlib import Path

from hivehive.vision.networks import SHIPPED_MODEL
from tools.training.export import export
from tools.training.stages import Run

_SCENES = {"painted": 3000, "traced": 2500, "worn": 1500, "decoys": 500, "blocks": 750}
_STEPS = {"finder": 17000, "reader": 15000, "comparer": 4500}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.training", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--hotels", type=int, default=sum(_SCENES.values()), help="shared among the renderers"
    )
    for network, count in _STEPS.items():
        parser.add_argument(f"--{network}-steps", dest=network, type=int, default=count)
    parser.add_argument(
        "--work",
        type=Path,
        default=Path("build/training"),
        help="keeps each finished stage for the next run; empty it when the code has changed",
    )
    parser.add_argument("--output", type=Path, default=SHIPPED_MODEL, metavar="DIR")
    options = parser.parse_args()
    scenes = {
        name: count * options.hotels // sum(_SCENES.values()) for name, count in _SCENES.items()
    }
    steps = {network: getattr(options, network) for network in _STEPS}
    folder = options.work / "-".join(map(str, (options.seed, options.hotels, *steps.values())))
    folder.mkdir(parents=True, exist_ok=True)
    export(*Run(folder, options.seed, scenes, steps).networks(), options.output)
    print(f"Wrote {options.output}")


if __name__ == "__main__":
    main()
