"""The order of the work. Each stage's result is a file, so an interrupted run can go on."""

import multiprocessing
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import torch

from hivehive.simulate.scenes.fields import Rng
from tools.training.close_ups import close_ups
from tools.training.comparing import train_comparer
from tools.training.finding import train_finder
from tools.training.groups import Group, groups
from tools.training.networks import Comparer, Finder, Reader
from tools.training.reading import train_reader
from tools.training.scenes import Pair, render_decoy, render_pair

T = TypeVar("T")
_PROCESSES = 2
_DECOY_EVERY = 20


@dataclass(frozen=True)
class Run:
    folder: Path
    seed: int
    hotels: int
    finder_steps: int
    reader_steps: int
    comparer_steps: int

    def networks(self) -> tuple[Finder, Reader, Comparer]:
        with multiprocessing.Pool(_PROCESSES) as pool:
            pool.map(self._pairs, range(_PROCESSES))
            for training in [pool.apply_async(self._finder), pool.apply_async(self._reader)]:
                training.get()
            pool.map(self._groups, range(_PROCESSES))
        return self._finder(), self._reader(), self._comparer()

    def _pairs(self, part: int) -> list[Pair]:
        numbers = range(part, self.hotels, _PROCESSES)
        return self._kept(
            f"scenes-{part}", (), lambda _: [render_pair(self.seed, number) for number in numbers]
        )

    def _unseen_pairs(self, part: int) -> list[Pair]:
        """For the comparer alone, which must learn how the other two err on a new photo."""
        numbers = range(self.hotels + part, self.hotels * 8 // 5, _PROCESSES)

        def render(_: Rng) -> list[Pair]:
            return [
                (render_pair if at % _DECOY_EVERY else render_decoy)(self.seed, number)
                for at, number in enumerate(numbers)
            ]

        return self._kept(f"unseen-{part}", (), render)

    def _all_pairs(self) -> list[Pair]:
        return [pair for part in range(_PROCESSES) for pair in self._pairs(part)]

    def _finder(self, steps: int | None = None) -> Finder:
        count = steps or self.finder_steps
        return self._kept(
            "finder", (count,), lambda rng: train_finder(rng, self._all_pairs(), count)
        )

    def _reader(self) -> Reader:
        def train(rng: Rng) -> Reader:
            # A finder that has had little training is ready sooner, and makes more mistakes.
            novice = self._finder(self.finder_steps // 10 + 1)
            examples = self._kept(
                "close-ups",
                (self.finder_steps,),
                lambda rng: close_ups(rng, self._all_pairs(), novice),
            )
            torch.manual_seed(self.seed)
            return train_reader(rng, *examples, self.reader_steps)

        return self._kept("reader", (self.finder_steps, self.reader_steps), train)

    def _groups(self, part: int) -> list[Group]:
        def collect(rng: Rng) -> list[Group]:
            pairs = self._pairs(part) + self._unseen_pairs(part)
            return groups(rng, pairs, self._finder(), self._reader())

        return self._kept(f"groups-{part}", (self.finder_steps, self.reader_steps), collect)

    def _comparer(self) -> Comparer:
        examples = [group for part in range(_PROCESSES) for group in self._groups(part)]
        steps = (self.finder_steps, self.reader_steps, self.comparer_steps)
        train = partial(train_comparer, examples=examples, steps=self.comparer_steps)
        return self._kept("comparer", steps, train)

    def _kept(self, name: str, steps: tuple[int, ...], make: Callable[[Rng], T]) -> T:
        path = self.folder / "-".join(map(str, (name, self.seed, self.hotels, *steps)))
        if not path.exists():
            print(f"Making {path.name}", flush=True)
            # With more threads, sums are taken in another order and the weights differ.
            torch.set_num_threads(1)
            torch.set_flush_denormal(True)
            torch.manual_seed(self.seed)
            draft = path.with_suffix(".part")
            draft.write_bytes(
                pickle.dumps(make(np.random.default_rng([self.seed, *name.encode()])))
            )
            draft.replace(path)
        result: T = pickle.loads(path.read_bytes())
        return result
