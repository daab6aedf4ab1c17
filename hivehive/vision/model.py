"""The model: one network proposes holes, and a second looks closely at each.

Both lie in one ONNX file, whose inputs and outputs docs/model.md describes.
"""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path

import numpy as np
import onnxruntime

from hivehive.resources import ASSETS
from hivehive.vision import crops, search, selection
from hivehive.vision.crops import Pixels
from hivehive.vision.errors import BadModel
from hivehive.vision.holes import BEE_TYPES, Analysis, Circle, Detection, Hole, Reading, State
from hivehive.vision.photo import Photo
from hivehive.vision.quality import judge
from hivehive.vision.search import Floats
from hivehive.vision.sizes import label_holes

SHIPPED_MODEL = ASSETS / "model" / "holes.onnx"
# A verdict is the probability of each of these and that of being a hole at all, followed by
# corrections to the circle: to x and y in radii, and to the logarithm of the radius.
STATES: tuple[State, ...] = ("empty", "sealed", "undetermined")

_VERDICT_LENGTH = len(STATES) + 4
_UNREADABLE = Reading("undetermined", 1.0)
_CROPS_AT_ONCE = 32
# A run needs both inputs; the network that is not wanted gets next to nothing.
_NO_IMAGE = np.zeros((1, search.GRAIN, search.GRAIN, 3), dtype=np.uint8)
_NO_CROPS = np.zeros((1, crops.PLANES, crops.SIDE, crops.SIDE), dtype=np.uint8)


class Model:
    """Safe to share between threads; each call works on the calling thread alone."""

    def __init__(self, path: Path | None = None) -> None:
        path = path or SHIPPED_MODEL
        try:
            weights = path.read_bytes()
        except OSError as error:
            raise BadModel(f"Cannot read the model {path}: {error.strerror}") from error
        self.version = f"{path.stem}-{hashlib.sha256(weights).hexdigest()[:8]}"
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        # An arena would keep the memory of the largest photo for good.
        options.enable_cpu_mem_arena = False
        options.log_severity_level = 4
        try:
            self._session = onnxruntime.InferenceSession(weights, options, ["CPUExecutionProvider"])
            shapes = self._maps(_NO_IMAGE[0]).shape, self._verdicts(_NO_CROPS).shape
        except Exception as error:  # onnxruntime's errors share no other base.
            raise BadModel(f"{path} is not a HiveHive model in ONNX format") from error
        cells = search.GRAIN // search.STRIDE
        if shapes != ((4, cells, cells), (1, _VERDICT_LENGTH)):
            raise BadModel(f"The outputs of {path} do not have the shapes of a HiveHive model")

    def analyse(self, photo: Photo) -> Analysis:
        """Find, read and label every hole of a photo that has no history."""
        found, verdicts = self._find(photo)
        quality = judge(photo, found)
        readings = [_reading(row) if quality == "good" else _UNREADABLE for row in verdicts]
        holes = [
            Hole(*astuple(hole), *astuple(reading), *astuple(label))
            for hole, reading, label in zip(found, readings, label_holes(found), strict=True)
        ]
        holes.sort(key=lambda hole: (BEE_TYPES.index(hole.bee_type), hole.index))
        return Analysis(quality, tuple(holes))

    def detect(self, photo: Photo) -> list[Detection]:
        """The holes, open or sealed, best first."""
        return self._find(photo)[0]

    def classify(
        self,
        photo: Photo,
        circles: Sequence[Circle],
        references: Sequence[bytes | None] | None = None,
    ) -> list[Reading]:
        """Read any circles. Pass all of a photo's at once: each is compared with its neighbours."""
        seen = [at for at, circle in enumerate(circles) if _in_frame(photo, circle)]
        past = [references[at] for at in seen] if references else None
        verdicts = self._verdicts(crops.stack(photo, [circles[at] for at in seen], past))
        readings = dict(zip(seen, map(_reading, verdicts), strict=True))
        return [readings.get(at, _UNREADABLE) for at in range(len(circles))]

    def reference(self, photo: Photo, circle: Circle) -> bytes:
        """How an open hole looks, for `classify` to compare with. Any model can read it."""
        return crops.reference(photo, circle)

    def _find(self, photo: Photo) -> tuple[list[Detection], Floats]:
        found = selection.without_repeats(search.candidates(photo, self._maps))
        verdicts = self._verdicts(crops.stack(photo, found))
        found = [_corrected(hole, row) for hole, row in zip(found, verdicts, strict=True)]
        chosen = selection.choose(found)
        return [found[at] for at in chosen], verdicts[chosen]

    def _maps(self, tile: Pixels) -> Floats:
        maps: Floats = self._session.run(["maps"], {"image": tile[None], "crops": _NO_CROPS})[0][0]
        return maps

    def _verdicts(self, stack: Pixels) -> Floats:
        parts = [
            self._session.run(["verdicts"], {"image": _NO_IMAGE, "crops": part})[0]
            for start in range(0, len(stack), _CROPS_AT_ONCE)
            for part in [stack[start : start + _CROPS_AT_ONCE]]
        ]
        return np.concatenate(parts) if parts else np.empty((0, _VERDICT_LENGTH), np.float32)


def _in_frame(photo: Photo, circle: Circle) -> bool:
    inset = 0.3 * circle.radius
    return 0 < inset < circle.x < photo.width - inset and inset < circle.y < photo.height - inset


def _corrected(hole: Detection, verdict: Floats) -> Detection:
    is_hole, across, down, growth = verdict[len(STATES) :].tolist()
    x, y = hole.x + across * hole.radius, hole.y + down * hole.radius
    return Detection(x, y, hole.radius * math.exp(growth), math.sqrt(hole.score * is_hole))


def _reading(verdict: Floats) -> Reading:
    best = int(verdict[: len(STATES)].argmax())
    return Reading(STATES[best], float(verdict[best]))
