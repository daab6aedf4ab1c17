import io
import math
import shutil
import statistics
from concurrent.futures import ThreadPoolExecutor

import pytest
from PIL import Image, ImageFilter

from hivehive.simulate.scenes import KINDS, Conditions, make_hotel, photograph
from hivehive.vision import search
from hivehive.vision.errors import BadModel, TooManyHoles
from hivehive.vision.holes import Circle
from hivehive.vision.model import Model
from hivehive.vision.networks import SHIPPED_MODEL
from hivehive.vision.photo import Photo, decode
from hivehive.vision.quality import judge
from tests.support.station import sample
from tools.evaluation import hotels, real
from tools.evaluation.matching import match

CLEAR = Conditions(flaws=0.1)


@pytest.fixture(scope="module")
def model():
    return Model()


@pytest.fixture(scope="module")
def block():
    return make_hotel("block", 8)


@pytest.fixture(scope="module")
def shot(block):
    return photograph(block, {9: "mud", 14: "leaf"}, CLEAR)


def test_the_real_season_meets_its_targets(model):
    assert [str(figure) for figure in real.season(model, sample("season")) if figure.missed] == []


def test_the_real_grooved_boards_are_read_no_worse_than_the_model_card_says(model):
    """Three of the bottom board's open grooves pass for holes, where the target is one."""
    figures = real.grooved_boards(model, sample("other-hotels/grooved-boards.png"))
    found, false, seals, false_seals = (figure.value for figure in figures)
    assert (found, seals, false_seals) == (32, 4, 0) and false <= 3


def test_real_hotels_are_read_no_worse_than_the_model_card_says(model):
    """Each bound leaves room for a hole or two that another processor rounds the other way."""
    least = (0.94, 0.97, 0.65, 0.78, 0.97, 0.85, 0.85, 0.98)
    values = [figure.value for figure in hotels.figures(model, sample("hotels"))]
    assert [(v, bound) for v, bound in zip(values, least, strict=True) if v < bound] == []


def test_a_block_drilled_with_one_bit_is_one_class_though_plugs_are_pierced(model):
    holes = model.analyse(decode(sample("hotels/grooved-plugs-macro.png").read_bytes())).holes
    assert [hole.bee_type for hole in holes] == ["orchard"] * 6


def test_a_seal_names_its_plug_and_an_open_hole_none(model, block):
    shot = photograph(block, {9: "mud"}, CLEAR)
    readings = model.classify(decode(shot.jpeg), shot.holes)
    assert {at: r.plug for at, r in enumerate(readings) if r.plug} == {9: "mud"}


def test_two_cores_find_what_one_does(model, shot):
    photo = Photo.of(decode(shot.jpeg).image.resize((1280, 960)))
    alone, shared = model.analyse(photo).holes, Model(cores=2).analyse(photo).holes
    assert [(h.state, h.bee_type, h.index) for h in shared] == [
        (h.state, h.bee_type, h.index) for h in alone
    ]
    assert [h.x for h in shared] == pytest.approx([h.x for h in alone], abs=0.01)
    assert len(alone) == len(shot.holes)


def test_small_holes_in_a_large_photo_are_found_in_its_own_pixels(model):
    shot = photograph(make_hotel("drilled", 1, holes=60), {}, CLEAR)
    zoom = 5 / statistics.median(hole.radius for hole in shot.holes)
    wall, file = Image.new("RGB", (4000, 3000), "grey"), io.BytesIO()
    wall.paste(decode(shot.jpeg).image.resize((round(640 * zoom), round(480 * zoom))), (900, 700))
    wall.save(file, "JPEG", quality=90)
    truth = [Circle(900 + h.x * zoom, 700 + h.y * zoom, h.radius * zoom) for h in shot.holes]
    assert len(match(truth, model.detect(decode(file.getvalue())))) >= 0.9 * len(truth)


def test_holes_too_small_or_too_slanted_are_not_read(model):
    image = decode(photograph(make_hotel("drilled", 1, holes=60), {}, CLEAR).jpeg).image
    radius = statistics.median(hole.radius for hole in model.detect(Photo.of(image)))
    tiny = image.resize((round(640 * 2 / radius), round(480 * 2 / radius)))
    for picture, quality in ((tiny, "small"), (image.resize((400, 800)), "slanted")):
        analysis = model.analyse(Photo.of(picture))
        assert analysis.quality == quality
        assert {hole.state for hole in analysis.holes} == {"undetermined"}


def test_a_small_hole_is_sealed_only_if_it_was_seen_open(model, block, shot):
    zoom = 7.5 / shot.holes[9].radius
    holes = [Circle(hole.x * zoom, hole.y * zoom, hole.radius * zoom) for hole in shot.holes]
    before, after = (
        Photo.of(decode(taken.jpeg).image.resize((round(640 * zoom), round(480 * zoom))))
        for taken in (photograph(block, {}, CLEAR), shot)
    )
    was, guessed = (model.classify(photo, holes)[9] for photo in (before, after))
    assert (was.state, guessed.state, guessed.doubt) == ("empty", "undetermined", "small")
    assert guessed.log_odds > was.log_odds + 6
    references = [model.reference(before, hole) for hole in holes]
    assert model.classify(after, holes, references)[9].state == "sealed"


def test_the_odds_of_open_holes_stay_low_in_any_light(model, block, shot):
    sealed = model.classify(decode(shot.jpeg), shot.holes)[9].log_odds
    for seed, weather in enumerate(("sun", "cloud", "shade")):
        lit = photograph(block, {}, Conditions(seed=seed, weather=weather, flaws=0.1))
        assert (
            max(r.log_odds for r in model.classify(decode(lit.jpeg), lit.holes)) < -2 < 2 < sealed
        )


def test_a_gap_in_a_row_is_read_though_the_finder_proposes_nothing_there(model, shot, monkeypatch):
    plug, propose = shot.holes[9], search.candidates
    monkeypatch.setattr(
        search,
        "candidates",
        lambda *given: [
            c for c in propose(*given) if math.dist((c.x, c.y), (plug.x, plug.y)) > plug.radius
        ],
    )
    assert match([plug], model.detect(decode(shot.jpeg)))


def test_a_photo_with_too_many_holes_is_refused(model, shot, monkeypatch):
    monkeypatch.setattr("hivehive.vision.model.MAX_HOLES", len(shot.holes))
    assert len(model.detect(decode(shot.jpeg))) == len(shot.holes)
    monkeypatch.setattr("hivehive.vision.model.MAX_HOLES", len(shot.holes) - 1)
    with pytest.raises(TooManyHoles, match=f"more than {len(shot.holes) - 1} holes"):
        model.detect(decode(shot.jpeg))


def test_a_block_is_found_read_and_labelled(model, shot):
    analysis = model.analyse(decode(shot.jpeg))
    matched = match(shot.holes, analysis.holes)
    assert len(matched) == len(shot.holes) == len(analysis.holes)
    found = [analysis.holes[matched[at]] for at in range(len(shot.holes))]
    assert [hole.state for hole in found] == [true.state for true in shot.holes]
    classes = {(round(t.radius), hole.bee_type) for t, hole in zip(shot.holes, found, strict=True)}
    assert [name for _, name in sorted(classes)] == [
        "blackmasked",
        "resin",
        "leafcutter",
        "orchard",
    ]


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "none"])
def test_every_kind_of_hotel_is_found(model, kind):
    shot = photograph(make_hotel(kind, 1, holes=60), {}, CLEAR)
    found = model.detect(decode(shot.jpeg))
    assert len(match(shot.holes, found)) >= 0.95 * max(len(shot.holes), len(found))


@pytest.mark.parametrize("zoom", [0.6, 2.5, 5])
def test_holes_are_found_at_any_size_and_across_tiles(model, shot, zoom):
    file = io.BytesIO()
    decode(shot.jpeg).image.resize((int(640 * zoom), int(480 * zoom))).save(file, "JPEG")
    truth = [Circle(hole.x * zoom, hole.y * zoom, hole.radius * zoom) for hole in shot.holes]
    found = model.detect(decode(file.getvalue()))
    assert len(match(truth, found)) == len(truth) >= len(found) - 1


def test_photos_of_other_things_have_no_holes(model):
    photos = [decode(photograph(make_hotel("none", seed, (384, 288))).jpeg) for seed in range(6)]
    photos += [Photo.of(Image.new("RGB", size)) for size in [(1, 1), (33, 900), (900, 5)]]
    assert [model.analyse(photo).holes for photo in photos] == [()] * len(photos)


def test_known_holes_are_read_against_their_past(model, block):
    spring = photograph(block, {}, CLEAR)
    references = [model.reference(decode(spring.jpeg), hole) for hole in spring.holes]
    contents = {0: "painted", 5: "bee", 8: "mud", 11: "leaf", 15: "covered"}
    summer = photograph(block, contents, Conditions(seed=1, turn_deg=8, flaws=0.1))
    readings = model.classify(decode(summer.jpeg), summer.holes, references)
    assert [reading.state for reading in readings] == [hole.state for hole in summer.holes]
    assert {at: r.doubt for at, r in enumerate(readings) if r.doubt} == dict.fromkeys(
        (0, 5, 15), "hidden"
    )


def test_a_place_without_a_hole_is_undetermined(model, shot):
    places = [Circle(-50, 100, 10), Circle(639, 100, 10), Circle(30, 30, 10), Circle(99, 99, 0)]
    readings = model.classify(decode(shot.jpeg), places)
    assert {reading.state for reading in readings} == {"undetermined"}
    assert readings[0].doubt == readings[1].doubt == "hidden"
    assert model.classify(decode(shot.jpeg), []) == []


def test_dark_and_blurred_frames_are_not_read(model, block, shot):
    night = decode(photograph(block, {}, Conditions(weather="night")).jpeg)
    blurred = Photo.of(decode(shot.jpeg).image.filter(ImageFilter.GaussianBlur(5)))
    assert judge(decode(shot.jpeg), shot.holes) == "good"
    for photo, quality in [(night, "dark"), (blurred, "blurred")]:
        analysis = model.analyse(photo)
        assert analysis.quality == judge(photo, shot.holes) == quality
        assert {hole.state for hole in analysis.holes} <= {"undetermined"}


def test_threads_share_one_model(model, shot):
    photo = decode(shot.jpeg)
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(model.analyse, [photo] * 8)) == {model.analyse(photo)}


def test_other_files_are_another_version(model, tmp_path):
    copy = shutil.copytree(SHIPPED_MODEL, tmp_path / "mine")
    assert sum(file.stat().st_size for file in copy.iterdir()) < 20_000_000
    assert Model(copy).version == model.version.replace("model", "mine")
    with (copy / "large-reader.onnx").open("ab") as file:
        file.write(b"\x32\x01x")  # An ONNX file's description.
    assert Model(copy).version != model.version.replace("model", "mine")


def test_a_wrong_model_is_refused_with_its_cause(tmp_path):
    copy = shutil.copytree(SHIPPED_MODEL, tmp_path / "mine")
    shutil.copy(copy / "finder.onnx", copy / "comparer.onnx")
    with pytest.raises(BadModel, match="do not have the shapes"):
        Model(copy)
    (copy / "finder.onnx").write_bytes(b"weights")
    with pytest.raises(BadModel, match=r"finder\.onnx is not a HiveHive model"):
        Model(copy)
    with pytest.raises(BadModel, match=r"finder\.onnx: No such file"):
        Model(tmp_path / "absent")
