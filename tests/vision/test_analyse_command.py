import json

import pytest
from PIL import Image

from hivehive.cli import main
from hivehive.simulate.scenes import Conditions, make_hotel, photograph
from hivehive.vision.photo import FORMAT_NAMES


@pytest.fixture(scope="module")
def shot():
    return photograph(make_hotel("block", 8), {14: "mud"}, Conditions(flaws=0.1))


@pytest.fixture
def photo(shot, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "hotel.jpg").write_bytes(shot.jpeg)
    return tmp_path / "hotel.jpg"


def test_the_table_has_a_line_for_each_hole(photo, shot, capsys):
    assert main(["analyse", "hotel.jpg"]) == 0
    summary, _, *rows = capsys.readouterr().out.splitlines()
    count = len(shot.holes)
    assert summary == f"hotel.jpg: {count} holes, {count - 1} empty, 1 sealed"
    assert len(rows) == count
    assert rows[0].split()[:2] == ["blackmasked", "1"]


def test_a_folder_is_read_in_every_format(photo, capsys):
    for name in ("phone.avif", "scan.TIF"):
        Image.new("RGB", (64, 48)).save(name)
    photo.rename("stereo.MPO")
    assert main(["analyse", "--json", "."]) == 0
    read = [entry["file"] for entry in json.loads(capsys.readouterr().out)]
    assert read == ["phone.avif", "scan.TIF", "stereo.MPO"]


def test_json_reports_bad_files_beside_the_good(photo, shot, capsys):
    photo.with_name("notes.png").write_text("no picture")
    assert main(["analyse", "--json", ".", "absent.jpg"]) == 1
    output = capsys.readouterr()
    good, bad, absent = json.loads(output.out)
    [sealed] = [hole for hole in good["holes"] if hole["state"] == "sealed"]
    assert (sealed["x"], sealed["y"]) == pytest.approx((shot.holes[14].x, shot.holes[14].y), abs=3)
    assert bad == {"file": "notes.png", "error": f"The file is not a {FORMAT_NAMES} image"}
    assert absent["error"] == "No such file or directory"
    assert "hivehive: notes.png: The file is not" in output.err


def test_marked_pictures_ring_the_seal_and_overwrite_no_photo(photo, shot, capsys):
    assert main(["analyse", "hotel.jpg", "--mark", "seen.png"]) == 0
    seal = shot.holes[14]
    around = [2 * (at + side * 1.3 * seal.radius) for side in (-1, 1) for at in (seal.x, seal.y)]
    colours = Image.open("seen.png").crop(around).getcolors(100_000)
    assert (255, 176, 0) in {colour for _, colour in colours}

    assert main(["analyse", "hotel.jpg", "hotel.jpg", "--mark", "out"]) == 0
    names = {path.name for path in photo.with_name("out").iterdir()}
    assert names == {"hotel.marked.jpg", "hotel.marked-2.jpg"}

    assert main(["analyse", "hotel.jpg", "--mark", str(photo)]) == 1
    assert "would overwrite" in capsys.readouterr().err
    assert photo.read_bytes() == shot.jpeg


def test_a_wrong_model_file_is_one_clear_line(photo, capsys):
    assert main(["analyse", "hotel.jpg", "--model", "hotel.jpg"]) == 1
    assert capsys.readouterr().err == "hivehive: hotel.jpg is a file, but a model is a folder\n"
