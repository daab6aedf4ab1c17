"""The model's four networks, each an ONNX file. docs/model.md describes what goes in and out."""

import hashlib
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime
from numpy.typing import NDArray
from PIL import Image

from hivehive.core.wording import Message
from hivehive.resources import ASSETS
from hivehive.vision import crops, search
from hivehive.vision.crops import Floats, Pixels
from hivehive.vision.errors import BadModel
from hivehive.vision.holes import PLUGS, STATES, Circle
from hivehive.vision.photo import Photo

SHIPPED_MODEL = ASSETS / "model"

# Both readers give a logit for each state and one for being a hole. The large one adds the plugs.
STATE, IS_HOLE, PLUG = slice(0, len(STATES)), len(STATES), slice(len(STATES) + 1, None)
_LARGE_LOGITS = IS_HOLE + 1 + len(PLUGS)

_CLOSE_UPS_AT_ONCE = 16


class Networks:
    """Safe to share between threads. With one core, each call works on its own thread alone."""

    def __init__(self, folder: Path, cores: int) -> None:
        if folder.is_file():
            raise BadModel(Message("{path} is a file, but a model is a folder", path=folder))
        self._threads = ThreadPoolExecutor(cores, "vision") if cores > 1 else None
        names = ("finder", "small-reader", "comparer", "large-reader")
        networks = [_Network(folder / f"{name}.onnx") for name in names]
        self._finder, self._small_reader, self._comparer, self._large_reader = networks
        digest = hashlib.sha256(b"".join(network.digest for network in networks)).hexdigest()
        self.version = f"{folder.resolve().name}-{digest[:8]}"
        if not self._fit_together():
            text = Message(
                "The outputs of {path} do not have the shapes of a HiveHive model", path=folder
            )
            raise BadModel(text)

    def map(self, work: Callable[[Any], Floats], parts: Sequence[Any]) -> list[Floats]:
        """Share the parts among the cores. `work` must not call this, or all threads would wait."""
        return list(self._threads.map(work, parts) if self._threads else map(work, parts))

    def find(self, tile: Pixels) -> Floats:
        maps: Floats = self._finder.run(image=tile[None])[0]
        return maps

    def read_small(self, stack: Pixels) -> Floats:
        """Each close-up's traits, for the comparer. The first three correct its circle."""
        parts = np.split(stack, range(_CLOSE_UPS_AT_ONCE, len(stack), _CLOSE_UPS_AT_ONCE))
        return np.concatenate(self.map(lambda part: self._small_reader.run(close_ups=part), parts))

    def compare(self, traits: Floats, circles: Floats) -> Floats:
        """The small reader's logits for each circle, in view of its neighbours."""
        return self._comparer.run(traits=traits, circles=circles, neighbours=crops.nearest(circles))

    def read_large(self, photo: Photo, circles: Sequence[Circle]) -> Floats:
        """One at a time: in a batch, a hole's rounding to 8 bits would depend on the others."""

        def read(circle: Circle) -> Floats:
            return self._large_reader.run(close_up=crops.large_close_up(photo, circle))

        return np.array(self.map(read, circles), np.float32).reshape(len(circles), _LARGE_LOGITS)

    def _fit_together(self) -> bool:
        side, cells = search.GRAIN, search.GRAIN // search.STRIDE
        tile, circles = np.zeros((side, side, 3), np.uint8), [Circle(9, 9, 9)]
        photo = Photo.of(Image.fromarray(tile))
        try:
            traits = self.read_small(crops.stack(photo, circles))
            logits = self.compare(traits, crops.circle_table(circles))
            self.read_large(photo, circles)
            return (self.find(tile).shape, logits.shape) == ((4, cells, cells), (1, IS_HOLE + 1))
        except Exception:  # onnxruntime's errors share no other base.
            return False


class _Network:
    def __init__(self, path: Path) -> None:
        try:
            with path.open("rb") as file:
                self.digest = hashlib.file_digest(file, "sha256").digest()
        except OSError as error:
            reason = Message.of(error.strerror)
            text = Message("Cannot read the model {path}: {reason}", path=path, reason=reason)
            raise BadModel(text) from error
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        # An arena would keep the memory of the largest photo for good.
        options.enable_cpu_mem_arena = options.enable_mem_pattern = False
        options.log_severity_level = 4
        try:
            self._session = onnxruntime.InferenceSession(path, options, ["CPUExecutionProvider"])
        except Exception as error:  # onnxruntime's errors share no other base.
            text = Message("{path} is not a HiveHive model in ONNX format", path=path)
            raise BadModel(text) from error

    def run(self, **inputs: NDArray[Any]) -> Floats:
        output: Floats = self._session.run(None, inputs)[0]
        return output
