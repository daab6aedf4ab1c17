"""The order of the work. Each stage's result is a file, so an interrupted run can go on."""

import math
import multiprocessing
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
import torch

from hivehive.simulate.scenes.fields import Rng
from tools.training.close_ups import close_ups
from tools.training.comparing import train_comparer
from tools.training.finding import train_finder
from tools.training.groups import Group, groups
from tools.training.large_reader import fit_head, large_examples
from tools.training.networks import Comparer, Finder, Reader
from tools.training.reading import train_reader
from tools.training.scenes import RENDERERS, Pair, from_afar

T = TypeVar("T")
_PROCESSES = 2
_PAIRS_IN_A_FILE = 250
# Every so many files are kept for the comparer, which must learn how the others err on new photos.
_UNSEEN_EVERY = 7
# A linear layer needs few examples. Most are traced, as their grain is nearer to a real plug's.
_LARGE_READER_PAIRS = {"traced": 250, "worn": 250, "painted": 80, "blocks": 80, "decoys": 80}


@dataclass(frozen=True)
class Run:
    folder: Path
    seed: int
    # How many hotels each renderer makes, and how many steps each network takes.
    hotels: dict[str, int]
    steps: dict[str, int]

    def networks(self) -> tuple[Finder, Reader, Comparer, torch.Tensor]:
        with multiprocessing.Pool(_PROCESSES) as pool:
            pool.starmap(self.scenes, self._files(), chunksize=1)
            pool.apply(self.novice)
            for stages in ((self.finder, self.reader), (self.comparer, self.large_reader)):
                for training in [pool.apply_async(stage) for stage in stages]:
                    training.get()
        return self.finder(), self.reader(), self.comparer(), self.large_reader()

    def scenes(self, renderer: str, file: int) -> list[Pair]:
        numbers = range(self.hotels[renderer])[file * _PAIRS_IN_A_FILE :][:_PAIRS_IN_A_FILE]
        render = RENDERERS[renderer]
        return self._kept(f"{renderer}-{file}", lambda _: [render(self.seed, n) for n in numbers])

    def novice(self) -> Finder:
        """A finder with little training is ready sooner, and makes more mistakes to learn from."""
        steps = self.steps["finder"] // 12 + 1
        return self._kept("novice", lambda rng: train_finder(rng, self._pairs(rng), steps))

    def finder(self) -> Finder:
        steps = self.steps["finder"]
        return self._kept("finder", lambda rng: train_finder(rng, self._pairs(rng), steps))

    def reader(self) -> Reader:
        examples = self._kept("close-ups", lambda r: close_ups(r, self._pairs(r), self.novice()))
        return self._kept("reader", lambda rng: train_reader(rng, *examples, self.steps["reader"]))

    def large_reader(self) -> torch.Tensor:
        """Only its head, as the rest is pretrained."""

        def collect(rng: Rng) -> tuple[torch.Tensor, torch.Tensor]:
            pairs = [
                pair
                for renderer, count in _LARGE_READER_PAIRS.items()
                for pair in self.scenes(renderer, 0)[:count]
            ]
            return large_examples(rng, _with_distant(rng, pairs), self.finder())

        examples = self._kept("large-examples", collect)
        return self._kept("large-reader", lambda _: fit_head(*examples))

    def comparer(self) -> Comparer:
        def collect(rng: Rng) -> list[Group]:
            pairs = self._pairs(rng, unseen=True) + self._pairs(rng)[::3]
            return groups(rng, pairs, self.finder(), self.reader())

        examples, steps = self._kept("groups", collect), self.steps["comparer"]
        return self._kept("comparer", lambda rng: train_comparer(rng, examples, steps))

    def _files(self) -> list[tuple[str, int]]:
        return [
            (renderer, file)
            for renderer, count in self.hotels.items()
            for file in range(math.ceil(count / _PAIRS_IN_A_FILE))
        ]

    def _pairs(self, rng: Rng, *, unseen: bool = False) -> list[Pair]:
        pairs = [
            pair
            for renderer, file in self._files()
            if unseen == (file % _UNSEEN_EVERY == 1 or renderer == "blocks")
            for pair in self.scenes(renderer, file)
        ]
        return _with_distant(rng, pairs)

    def _kept(self, name: str, make: Callable[[Rng], T]) -> T:
        path = self.folder / name
        if not path.exists():
            print(f"Making {name}", flush=True)
            # With more threads, sums are taken in another order and the weights differ.
            torch.set_num_threads(1)
            torch.set_flush_denormal(True)
            torch.manual_seed(self.seed)
            draft = path.with_suffix(".part")
            with draft.open("wb") as file:
                pickle.dump(make(np.random.default_rng([self.seed, *name.encode()])), file, 5)
            draft.replace(path)
        with path.open("rb") as kept:
            result: T = pickle.load(kept)
        return result


def _with_distant(rng: Rng, pairs: list[Pair]) -> list[Pair]:
    return pairs + [from_afar(rng, pair) for pair in pairs[::5] if pair[0].holes]
