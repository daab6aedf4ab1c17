import csv
import io
import json
import zipfile

import pytest

from hivehive.reports.taxa import scientific_name, taxon_of
from tests.support.cameras import MAC
from tests.support.station import REPOSITORY
from tests.support.upkeep import announce, command

STANDARD = REPOSITORY.parent / "shared/standards/camtrap-dp"
TABLES = ("deployments", "media", "observations")


def unpack(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    tables = {
        name: list(csv.DictReader(io.StringIO(files[f"{name}.csv"].decode()), strict=True))
        for name in TABLES
    }
    return json.loads(files["datapackage.json"]), tables, files


def tags(row):
    return dict(tag.split(":", 1) for tag in row["observationTags"].split("|"))


def check_against_the_standard(tables):
    """Its columns, and what they require. The manual says how to check with frictionless."""
    for name, rows in tables.items() if STANDARD.exists() else ():
        fields = json.loads((STANDARD / f"{name}-table-schema.json").read_text())["fields"]
        assert list(rows[0]) == [field["name"] for field in fields]
        for field in fields:
            rules, values = field["constraints"], [row[field["name"]] for row in rows]
            assert all(values) or not rules["required"], field["name"]
            assert len(set(values)) == len(values) or not rules.get("unique"), field["name"]
            assert set(values) <= {"", *rules.get("enum", values)}, field["name"]


async def test_a_package_tells_what_the_model_read_and_what_the_owner_said(
    start_camera, tmp_path, monkeypatch
):
    camera = await start_camera()
    hive, path = camera.hive, "/api/exports/camtrap-dp.zip"
    assert "no photo" in (await hive.admin.get(path, expect=409)).json["error"]
    first = await camera.send(0, {0: "mud"})
    await camera.send(3, {1: "mud", 2: "leaf"})
    last = await camera.send(4, {1: "mud", 2: "leaf"})
    assert "position" in (await hive.admin.get(path, expect=409)).json["error"]

    ids, place = first["ids"], {"lat": -33.9249, "lng": 18.4241}
    change = {"displayName": '=Wall, "south"', "location": place}
    await hive.admin.patch(f"/api/devices/{MAC}", json=change, expect=200)
    for hole, name in (
        (0, "Osmia cornuta"),
        (1, "osmia bicornis"),
        (2, "Red mason bee"),
        (5, "Megachile"),
    ):
        await hive.admin.patch(f"/api/nests/{ids[hole]}", json={"species": name}, expect=200)
    correction = {"state": "sealed", "captureId": last["captureId"]}
    await hive.admin.post(f"/api/nests/{ids[3]}/corrections", json=correction, expect=201)

    query = {"contributor": "A class", "licence": "CC0-1.0", "photos": "true"}
    package, tables, files = unpack((await hive.admin.get(path, params=query, expect=200)).body)
    check_against_the_standard(tables)
    assert package["contributors"] == [{"title": "A class", "role": "contact"}]
    assert [one["scope"] for one in package["licenses"]] == ["data", "media"]
    assert package["taxonomic"] == [
        {"scientificName": "Hymenoptera", "taxonRank": "order"},
        {"scientificName": "Osmia bicornis"},
    ]
    names = {
        row["scientificName"]
        for row in tables["observations"]
        if row["observationType"] == "animal"
    }
    assert names == {"Hymenoptera", "Osmia bicornis"}
    assert package["temporal"] == {"start": "2026-05-01", "end": "2026-05-05"}
    [hotel] = tables["deployments"]
    assert (hotel["latitude"], hotel["locationName"]) == ("-33.92", '\'=Wall, "south"')
    assert [files[row["filePath"]][:2] for row in tables["media"]] == [b"\xff\xd8"] * 3

    events = {
        (tags(row)["nest"], tags(row)["change"]): row
        for row in tables["observations"]
        if row["observationLevel"] == "event"
    }
    assert {
        key: (row["observationType"], row["scientificName"], row["classificationMethod"])
        for key, row in events.items()
    } == {
        (ids[0], "foundSealed"): ("unknown", "", "machine"),
        (ids[0], "opened"): ("unknown", "", "machine"),
        (ids[1], "sealed"): ("animal", "Osmia bicornis", "human"),
        (ids[2], "sealed"): ("animal", "Hymenoptera", "machine"),
        (ids[3], "sealed"): ("animal", "Hymenoptera", "human"),
    }
    assert events[ids[0], "foundSealed"]["behavior"] == ""
    named = events[ids[1], "sealed"]
    assert tags(named)["changeBy"] == "machine"
    assert (named["eventStart"], named["eventEnd"]) == tuple(
        row["timestamp"] for row in tables["media"][:2]
    )
    readings = [row for row in tables["observations"] if row["observationLevel"] == "media"]
    assert len(readings) == 3 * len(ids)
    assert {row["mediaID"] for row in readings} == {row["mediaID"] for row in tables["media"]}
    [corrected] = [row for row in readings if row["classificationMethod"] == "human"]
    assert (tags(corrected)["nest"], corrected["classificationProbability"]) == (ids[3], "")

    announce(hive, monkeypatch)
    target = tmp_path / "package.zip"
    done = await command("export", "camtrap-dp", target, "--data-dir", hive.folder.root)
    assert done.status == 0
    assert all(word in done.err for word in ("--contributor", "--licence", "Red mason bee"))
    package, tables, files = unpack(target.read_bytes())
    assert "licenses" not in package
    assert sorted(files) == ["datapackage.json", *(f"{name}.csv" for name in TABLES)]
    assert {row["filePublic"] for row in tables["media"]} == {"false"}


@pytest.mark.parametrize(
    ("words", "name"),
    [
        ("Osmia  bicornis ", "Osmia bicornis"),
        ("Osmia bicornis (Linnaeus, 1758)", "Osmia bicornis"),
        ("Hylaeus communis Nylander, 1852", "Hylaeus communis"),
        ("Rote Mauerbiene (Osmia bicornis)", "Osmia bicornis"),
        ("Megachile sp.", "Megachile"),
        ("Eumeninae", "Eumeninae"),
        ("Osmia bicornis L.", "Osmia bicornis"),
        ("Osmia bicornis (L.)", "Osmia bicornis"),
        ("Osmia cornuta Latreille 1805", "Osmia cornuta"),
        ("Osmia Bicornis", "Osmia bicornis"),
        ("Osmia Panzer, 1806", "Osmia"),
        ("Chelostoma florisomne", "Chelostoma florisomne"),
        ("Cacoxenus indagator", "Cacoxenus indagator"),
        ("Rhodanthidium septemdentatum", "Rhodanthidium septemdentatum"),
        ("Tetrapedia sp.", "Tetrapedia"),
        *((words, None) for words in ("Beetle", "Unsure", "Milbe", "Larva", "Mites", "Käfer")),
        *(
            (words, None)
            for words in ("Little beetle", "Large mites", "Kleine Milbe", "Beetle sp.")
        ),
        *((words, None) for words in ("Osmia female", "Osmia nest", "Osmia Megachile", "Mini")),
        ("Mason bee", None),
        ("Mauerbiene", None),
        ("Osmia cornuta?", None),
        ("Osmia or Megachile", None),
        ("something small", None),
    ],
)
def test_only_a_scientific_name_is_a_taxon(words, name):
    assert scientific_name(words) == name


def test_other_words_give_the_lowest_taxon_that_is_safe():
    assert {*map(taxon_of, (None, "Mauerbiene", "Osmia cornuta?", "a wasp"))} == {"Hymenoptera"}
    assert {*map(taxon_of, ("Beetle", "Milbe", "Unsure"))} == {"Animalia"}
