"""Clients of any role: `editor = await client_with_role(hive, Role.EDITOR)`."""

from itertools import count

from hivehive.accounts.credentials import COOKIE, KEY_HOLDER
from hivehive.accounts.users import UserStatus
from hivehive.web.access import Role

PASSWORD = "mason bees like mud"
_numbers = count(1)


async def client_with_role(hive, role, *, cookie=False):
    """A new, logged-in user's client, with their `user_id`. No password is hashed."""
    accounts = hive.app.accounts
    fields = {"username": f"{Role(role).name.title().replace('_', '')}{next(_numbers)}"}

    def add(tx):
        user = accounts.users.add(
            tx, KEY_HOLDER, **fields, role=int(role), status=UserStatus.ACTIVE
        )
        if cookie:
            return user, {"Cookie": f"{COOKIE}={accounts.tokens.issue_cookie(tx, user.id)}"}
        return user, bearer(accounts.tokens.issue_pair(tx, user.id).access)

    user, headers = await hive.store.write(add)
    client = hive.client(headers)
    client.user_id, client.username = user.id, user.username
    return client


async def add_user(hive, username, role=Role.READER):
    """A user who can log in with PASSWORD."""
    body = {"username": username, "password": PASSWORD, "role": role}
    return (await hive.admin.post("/api/v1/auth/register", json=body, expect=201)).json


async def log_in(client, username, password=PASSWORD, expect=200):
    body = {"username": username, "password": password}
    return (await client.post("/api/v1/auth/login", json=body, expect=expect)).json


def bearer(token):
    return {"Authorization": f"Bearer {token}"}
