"""How well tones tell a seal from a new light: `python -m tools.tone_figures FOLDER`.

The folder holds photos and their `labels.json`. No model is run.
"""

import argparse
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from hivehive.hotels.matching.geometry import Discs
from hivehive.hotels.matching.tones import Tone, tones, tones_differ
from hivehive.vision.holes import Circle
from hivehive.vision.photo import Photo, decode
from tests.support.retakes import retake

COPIES = 3
LEAST_HOLES = 5
# In radii: a detector never finds a hole at quite the same place twice.
JITTER = 0.07
SEALS = ("mud", "leaf", "resin", "plug")


def unchanged_differ(photo: Photo, circles: Sequence[Circle], seed: int) -> Iterator[bool]:
    """Each hole against itself, in a warped and relit copy."""
    jpeg, pose = retake(photo.image, seed)
    discs = Discs.of(circles)
    moved = pose.apply(Discs(discs.centres * photo.scale, discs.radii * photo.scale))
    across, down = np.random.default_rng(seed).normal(0, JITTER, (2, len(circles)))
    found = Discs(moved.centres + (across + 1j * down) * moved.radii, moved.radii)
    return map(tones_differ, tones(photo, circles), tones(decode(jpeg), found.circles()))


def seals_differ(photo: Photo, circles: Sequence[Circle], labels: Sequence[str]) -> list[bool]:
    """Each seal against the typical open hole of its photo, if that has any."""
    labelled = list(zip(labels, tones(photo, circles), strict=True))
    if not (open_holes := [tone for label, tone in labelled if label == "empty"]):
        return []
    typical = Tone(*np.median(open_holes, axis=0))
    return [tones_differ(typical, tone) for label, tone in labelled if label in SEALS]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    unchanged: list[bool] = []
    seals: list[bool] = []
    for name, entry in json.loads((folder / "labels.json").read_bytes()).items():
        holes = [hole for hole in entry["holes"] if hole[3] != "maybe"]
        if len(holes) >= LEAST_HOLES:
            photo, circles = decode((folder / name).read_bytes()), [Circle(*h[:3]) for h in holes]
            seals += seals_differ(photo, circles, [hole[3] for hole in holes])
            for seed in range(COPIES):
                unchanged += unchanged_differ(photo, circles, seed)
    for what, verdicts in (("Unchanged holes", unchanged), ("Seals", seals)):
        print(f"{what} that count as different: {sum(verdicts)} of {len(verdicts):,}")


if __name__ == "__main__":
    main()
