"""Rendered photos to upload."""

import io
from functools import cache

from PIL import Image

from hivehive.simulate.scenes import Conditions, make_hotel, photograph


@cache
def capture() -> bytes:
    """A camera's 640x480 photo of a block with two sealed holes."""
    conditions = Conditions(seed=1, weather="cloud", flaws=0.2)
    return photograph(make_hotel("block", 10), {3: "mud", 9: "mud"}, conditions).jpeg


@cache
def phone_photo(width: int, height: int) -> bytes:
    return enlarged(capture(), width, height)


def enlarged(jpeg: bytes, width: int, height: int) -> bytes:
    """With a sensor's noise, so that the file is as large as a phone's."""
    scene = Image.open(io.BytesIO(jpeg)).resize((width, height))
    noise = Image.effect_noise((width, height), 64).convert("RGB")
    file = io.BytesIO()
    Image.blend(scene, noise, 0.1).save(file, "JPEG", quality=92)
    return file.getvalue()
