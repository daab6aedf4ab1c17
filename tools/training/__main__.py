"""Render the training set, train both networks and write the model. The defaults made ours."""

import argparse
from pathlib import Path

import numpy as np
import torch

from hivehive.vision.model import SHIPPED_MODEL
from tools.training.close_ups import close_ups
from tools.training.finding import train_finder
from tools.training.networks import export
from tools.training.reading import harden_reader, train_reader
from tools.training.scenes import render_pair


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.training", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--hotels", type=int, default=4500)
    parser.add_argument("--finder-steps", type=int, default=19000)
    parser.add_argument("--reader-steps", type=int, default=10000)
    parser.add_argument("--hardening-steps", type=int, default=2200)
    parser.add_argument("--output", type=Path, default=SHIPPED_MODEL)
    options = parser.parse_args()
    # With more threads, sums are taken in another order and the weights differ.
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    print(f"Rendering {options.hotels} hotels", flush=True)
    pairs = [render_pair(options.seed, number) for number in range(options.hotels)]
    shots = [shot for pair in pairs for shot in pair]
    finder = train_finder(_seeded(options.seed), shots, options.finder_steps)
    stacks, labels = close_ups(_seeded(options.seed), pairs, finder)
    reader = train_reader(_seeded(options.seed), stacks, labels, options.reader_steps)
    harden_reader(_seeded(options.seed + 1), reader, stacks, labels, options.hardening_steps)
    export(finder, reader, options.output)
    print(f"Wrote {options.output}")


def _seeded(seed: int) -> np.random.Generator:
    torch.manual_seed(seed)
    return np.random.default_rng(seed)


if __name__ == "__main__":
    main()
