"""Render the training set, train the networks and write the model. The defaults made ours."""

import argparse
from pathlib import Path

from hivehive.vision.model import SHIPPED_MODEL
from tools.training.export import export
from tools.training.stages import Run


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.training", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--hotels", type=int, default=7000)
    parser.add_argument("--finder-steps", type=int, default=30000)
    parser.add_argument("--reader-steps", type=int, default=28000)
    parser.add_argument("--comparer-steps", type=int, default=14000)
    parser.add_argument(
        "--work",
        type=Path,
        default=Path("build/training"),
        help="keeps each finished stage for the next run; empty it when the code has changed",
    )
    parser.add_argument("--output", type=Path, default=SHIPPED_MODEL)
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    steps = options.finder_steps, options.reader_steps, options.comparer_steps
    export(*Run(options.work, options.seed, options.hotels, *steps).networks(), options.output)
    print(f"Wrote {options.output}")


if __name__ == "__main__":
    main()
