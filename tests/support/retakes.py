"""A real photo as it might come out on another day: from another angle, in another light."""

import io

import numpy as np
from PIL import Image

from hivehive.hotels.matching.geometry import Pose


def retake(image, seed):
    """Gives the JPEG, and the pose from the image to it."""
    rng, (width, height) = np.random.default_rng(seed), image.size
    middle = complex(width, height) / 2
    lean = np.eye(3)
    lean[2, :2] = rng.uniform(-0.2, 0.2, 2) / (width, height)
    turn = rng.uniform(0.85, 0.95) * np.exp(1j * rng.uniform(-0.1, 0.1))
    pose = Pose.similarity(turn, middle) @ Pose(lean) @ Pose.similarity(1, -middle)
    back = pose.inverse().matrix
    warped = image.transform(
        image.size, Image.Transform.PERSPECTIVE, (back / back[2, 2]).ravel()[:8], Image.BICUBIC
    )
    ys, xs = np.mgrid[:height, :width].astype(np.float32) / width
    across = xs * rng.uniform(-1, 1) + ys * rng.uniform(-1, 1)
    shadow = 1 - rng.uniform(0, 0.45) * (0.5 + 0.5 * np.tanh(15 * (across - np.median(across))))
    light = shadow[..., None] * rng.uniform(0.7, 1.15) * rng.uniform(0.88, 1.12, 3)
    haze = rng.uniform(0, 0.08)
    pixels = np.clip(np.asarray(warped) / 255 * light, 0, 1) ** rng.uniform(0.75, 1.3)
    file = io.BytesIO()
    relit = Image.fromarray((255 * (haze + (1 - haze) * pixels)).astype(np.uint8))
    relit.save(file, "JPEG", quality=85)
    return file.getvalue(), pose
