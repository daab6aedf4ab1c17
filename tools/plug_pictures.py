"""Render the glossary's pictures, three examples of each plug: python -m tools.plug_pictures"""

import numpy as np
from PIL import Image

from hivehive.resources import ASSETS
from hivehive.simulate.scenes import make_hotel
from hivehive.simulate.scenes.fields import to_image
from hivehive.simulate.scenes.light import daylight
from hivehive.simulate.scenes.plugs import Plug
from hivehive.simulate.scenes.shading import illuminate

FOLDER = ASSETS / "views/notebook/plugs"
SIDE = 160
SEED = 3

_FLUSH = Plug(depth=0, spill=1.05, seam=0.3)
_MUD = _FLUSH._replace(rough=1.1, mottle=0.14, crevices=0.25)
_RESIN = Plug(depth=0.15, rough=0.5, mottle=0.3, gloss=0.7, dome=-0.3, seam=0.3)
_PULP = Plug(depth=0.2, rough=0.55, mottle=0.28, seam=0.2)
_LEAF = Plug(depth=0.3, rough=0.06, mottle=0.04, dome=-1.1, seam=0.7)
_FILM = Plug(depth=0.1, rough=0.1, mottle=0.06, gloss=0.35, dome=-0.5)
EXAMPLES = {
    "mud": (_MUD, [(165, 140, 105), (125, 102, 78), (180, 170, 150)]),
    "resin": (_RESIN, [(190, 125, 45), (135, 80, 35), (205, 170, 95)]),
    "pulp": (_PULP, [(105, 135, 55), (110, 90, 48), (55, 50, 36)]),
    "leaf": (_LEAF, [(100, 150, 65), (140, 155, 75), (150, 120, 65)]),
    "film": (_FILM, [(165, 162, 155), (120, 116, 110), (80, 77, 74)]),
    "opened": (_MUD._replace(opening=0.72), [(165, 140, 105), (125, 102, 78), (180, 170, 150)]),
}


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    hotel = make_hotel("block", SEED, (1600, 1200))
    largest = sorted(hotel.bores, key=lambda bore: -bore.radius)[:3]
    for name, (plug, colours) in EXAMPLES.items():
        plugs = [Plug()] * len(hotel.bores)
        for bore, (red, green, blue) in zip(largest, colours, strict=True):
            shade = plug._replace(red=red / 255, green=green / 255, blue=blue / 255)
            plugs[hotel.bores.index(bore)] = shade
        rng = np.random.default_rng(SEED)
        picture = illuminate(rng, hotel, plugs, daylight(rng, hotel.shape, "cloud"))
        scene, strip = to_image(picture), Image.new("RGB", (3 * SIDE, SIDE))
        for place, bore in enumerate(largest):
            reach = 1.5 * bore.radius
            box = (bore.x - reach, bore.y - reach, bore.x + reach, bore.y + reach)
            strip.paste(scene.resize((SIDE, SIDE), box=box), (place * SIDE, 0))
        strip.save(FOLDER / f"{name}.webp", quality=80)


if __name__ == "__main__":
    main()
