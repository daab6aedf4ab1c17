"""Short ways to the records API."""


async def create(client, model, expect=201, **fields):
    return (await client.post(f"/api/v1/{model}", json=fields, expect=expect)).json


async def update(client, model, record_id, expect=200, **fields):
    return (await client.put(f"/api/v1/{model}/{record_id}", json=fields, expect=expect)).json


async def items(client, model, **params):
    return (await client.json(f"/api/v1/{model}", params={"page_size": 100} | params))["items"]


async def add_note(client, title="A note", expect=201, **fields):
    return await create(client, "note", expect, **{"title": title, "map_id": 1} | fields)
