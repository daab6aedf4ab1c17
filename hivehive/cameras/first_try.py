"""A new owner sees a result before logging in."""

from hivehive.cameras.modules import Modules
from hivehive.cameras.photos import Arrival
from hivehive.core.errors import Unauthorized
from hivehive.web.access import Caller


def check_may_add(modules: Modules, arrival: Arrival, caller: Caller) -> None:
    """Without an admin, a photo keeps its own date, and no camera or other hotel may be here."""
    is_first_try = arrival.taken is None and all(
        device.id == arrival.module_id and device.last_seen is None for device, _ in modules.all()
    )
    if not (caller.is_admin or is_first_try):
        raise Unauthorized("Log in as an admin to add photos to this station")
