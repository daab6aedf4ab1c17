"""Hotels that are photographed by hand."""

import io

from aiohttp import web
from PIL import ExifTags, Image

from tests.support.cameras import photo_form


async def add_hotel(client, name, expect=201):
    return (await client.post("/api/hotels", json={"name": name}, expect=expect)).json.get("id")


async def hand_over(client, image=None, filename="photo.jpg", expect=201, **fields):
    form = photo_form(image, filename, **fields)
    return (await client.post("/api/waiting-photos", data=form, expect=expect)).json


async def accept(client, photo, module_id, expect=201, **fields):
    path, body = f"/api/waiting-photos/{photo['id']}/accept", {"moduleId": module_id, **fields}
    return (await client.post(path, json=body, expect=expect)).json


async def add_photo(client, module_id, image, filename):
    return await accept(client, (await hand_over(client, image, filename))["photo"], module_id)


async def waiting(hive):
    return (await hive.admin.json("/api/waiting-photos"))["photos"]


async def make_link(hive, module_id, label="Class 4b"):
    path = f"/api/hotels/{module_id}/links"
    return (await hive.admin.post(path, json={"label": label}, expect=201)).json


async def hand_in(client, link, image=None, filename="photo.jpg", expect=202):
    path = f"/api/photo-link/photos?token={link['token']}"
    return (await client.post(path, data=photo_form(image, filename), expect=expect)).json


def with_position(jpeg):
    """The same pixels, taken at 47.812345 north and 9.641234 east."""
    exif = Image.Exif()
    exif[ExifTags.IFD.GPSInfo] = {1: "N", 2: (47.0, 48.0, 44.442), 3: "E", 4: (9.0, 38.0, 28.442)}
    segment = exif.tobytes()
    return b"\xff\xd8\xff\xe1" + (len(segment) + 2).to_bytes(2) + segment + jpeg[2:]


def exif_of(jpeg):
    return dict(Image.open(io.BytesIO(jpeg)).getexif())


async def town_search(aiohttp_server):
    """Stands in for Open-Meteo's. Gives its address, and the list of the queries it gets."""
    asked = []
    weingarten = {"name": "Weingarten", "latitude": 47.81009, "longitude": 9.63863, "id": 1}
    results = [
        weingarten | {"admin1": "Baden-Württemberg", "country": "Germany"},
        weingarten | {"latitude": 49.05457, "longitude": 8.52678},
        {"name": "Weingarten without a place"},
    ]

    async def search(request):
        asked.append(dict(request.query))
        if request.query["name"] == "Broken":
            return web.json_response({"error": True, "reason": "No"}, status=500)
        return web.json_response({"results": results} if "Wein" in request.query["name"] else {})

    app = web.Application()
    app.router.add_get("/v1/search", search)
    return str((await aiohttp_server(app)).make_url("")), asked
