"""Telling who sent a request."""

from aiohttp import web

from hivehive.accounts.admin_key import AdminKey
from hivehive.accounts.device_keys import DeviceKeys
from hivehive.accounts.sessions import Sessions
from hivehive.core.clock import Clock
from hivehive.core.errors import RateLimited
from hivehive.web.access import GUEST, Caller, Role, bearer_token
from hivehive.web.limits import RateLimit
from hivehive.web.peers import Peer

ADMIN_USER_ID = 1
MAX_FAILURES = 10
FAILURE_WINDOW_S = 15 * 60


class StationCredentials:
    def __init__(
        self, admin_key: AdminKey, sessions: Sessions, device_keys: DeviceKeys, clock: Clock
    ) -> None:
        self._admin_key = admin_key
        self._sessions = sessions
        self._device_keys = device_keys
        self._wrong_keys = RateLimit(MAX_FAILURES, FAILURE_WINDOW_S, clock)

    async def identify(self, request: web.Request, peer: Peer) -> Caller:
        key = request.headers.get("X-Admin-Key") or bearer_token(request)
        if key and self._is_admin_key(key, peer):
            return Caller(Role.SUPER_ADMIN, ADMIN_USER_ID, "admin", "key")
        if "Cookie" in request.headers:
            session = await self._sessions.load_session(request)
            if not session.empty:
                return Caller(Role.SUPER_ADMIN, session["user_id"], "admin", "cookie")
        return GUEST

    def check_device_key(self, request: web.Request) -> None:
        headers = request.headers
        secret = headers.get("X-API-Key") or headers.get("apikey") or bearer_token(request)
        self._device_keys.check(secret)

    def _is_admin_key(self, key: str, peer: Peer) -> bool:
        if wait_s := self._wrong_keys.wait_s(peer.address):
            raise RateLimited("Too many wrong keys; try again later", wait_s)
        if self._admin_key.matches(key):
            return True
        # A script that repeats one stale key is not guessing, and must not lock its owner out.
        self._wrong_keys.hit(peer.address, once_for=self._admin_key.sign(key))
        return False
