"""Single real photos, which are not in the repository: docs/model.md names their sources."""

import json
import time
from collections import Counter
from collections.abc import Callable, Iterator
from io import BytesIO
from pathlib import Path

import numpy as np
from PIL import Image

from hivehive.vision.holes import Circle
from hivehive.vision.model import Model
from hivehive.vision.photo import PHOTO_SUFFIXES, decode
from tools.evaluation.figures import Figure
from tools.evaluation.matching import match

# The grooved boards, model-labelled: the corner holes of a grid of 4 x 8, and the sealed places.
_BOARD_CORNERS = np.array([[(90, 138), (402, 124)], [(98, 253), (404, 242)]])
_BOARD_RADIUS_PX = 12
_BOARD_SEALS = {0, 8, 29, 31}


def season(model: Model, folder: Path) -> Iterator[Figure]:
    counts: Counter[str] = Counter()
    for name, labels in json.loads((folder / "labels.json").read_text()).items():
        found = model.analyse(decode((folder / name).read_bytes())).holes
        matched = match([Circle(label["x"], label["y"], label["r"]) for label in labels], found)
        counts.update(holes=len(labels), found=len(matched), false=len(found) - len(matched))
        counts.update(label["state"] for label in labels)
        for at, found_at in matched.items():
            label, hole = labels[at], found[found_at]
            counts["named"] += (hole.bee_type, hole.index) == (label["beeType"], label["nestIndex"])
            counts[f"{label['state']} as {hole.state}"] += 1
    yield Figure("season: holes found", counts["found"], counts["holes"])
    yield Figure("season: with the right class and number", counts["named"], counts["holes"])
    yield Figure("season: false holes", counts["false"], at_most=0)
    yield Figure("season: seals found", counts["sealed as sealed"], counts["sealed"])
    yield Figure("season: false seals", counts["empty as sealed"], at_most=0)
    yield Figure("season: empty holes left undetermined", counts["empty as undetermined"])


def grooved_boards(model: Model, path: Path) -> Iterator[Figure]:
    rows = np.linspace(_BOARD_CORNERS[0], _BOARD_CORNERS[1], 4)
    truth = [
        Circle(x, y, _BOARD_RADIUS_PX) for row in rows for x, y in np.linspace(row[0], row[1], 8)
    ]
    found = model.analyse(decode(path.read_bytes())).holes
    matched = match(truth, found)
    sealed = {at for at, found_at in matched.items() if found[found_at].state == "sealed"}
    yield Figure("grooved boards: of 32 holes, found", len(matched), 31)
    yield Figure("grooved boards: false holes", len(found) - len(matched), at_most=1)
    yield Figure("grooved boards: of 4 seals, found", len(sealed & _BOARD_SEALS), 3)
    yield Figure("grooved boards: other holes read as sealed", len(sealed - _BOARD_SEALS))


def without_hotel(model: Model, folder: Path) -> Iterator[Figure]:
    paths = [p for p in folder.iterdir() if p.suffix.lower() in PHOTO_SUFFIXES]
    fooled = sum(bool(model.detect(decode(path.read_bytes()))) for path in paths)
    yield Figure(f"no hotel: of {len(paths)} photos, with holes", fooled, at_most=0)


def speed(model: Model, jpeg: bytes) -> Iterator[Figure]:
    photo = decode(jpeg)
    decoding = _milliseconds(lambda: Image.open(BytesIO(jpeg)).load())
    analysis = _milliseconds(lambda: model.analyse(photo))
    yield Figure(f"analysis of {photo.width} x {photo.height}, ms", analysis)
    yield Figure("the same, in decodes of that JPEG", analysis / decoding, at_most=30)


def _milliseconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(40):
        started = time.thread_time()
        work()
        times.append(time.thread_time() - started)
    return 1000 * float(np.median(times))
