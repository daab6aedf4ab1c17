"""Senders at different addresses, and a station on which new devices wait."""

from tests.support.accounts import PASSWORD

BEHIND_PROXY = {"proxies": ["127.0.0.1"]}


def sender(hive, number):
    """A client at its own address of the trusted network, for a station `BEHIND_PROXY`."""
    return hive.client({"X-Forwarded-For": f"192.168.1.{number}"})


async def choose_password(hive):
    await hive.admin.put("/api/v1/super_admin/users/1", json={"password": PASSWORD}, expect=200)


async def waiting_devices(hive):
    return (await hive.admin.json("/api/waiting-devices"))["devices"]
