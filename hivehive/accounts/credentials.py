"""Telling who sent a request."""

from aiohttp import web

from hivehive.accounts.admin_key import AdminKey
from hivehive.accounts.device_keys import DeviceKeys
from hivehive.accounts.logins import FAILURE_WINDOW_S, MAX_FAILURES
from hivehive.accounts.sessions import CookieSessions
from hivehive.accounts.tokens import ACCESS_PREFIX, REFRESH_PREFIX, Kind, Tokens
from hivehive.accounts.users import ADMIN_USER_ID, ADMIN_USERNAME, Users
from hivehive.core.clock import Clock
from hivehive.core.errors import RateLimited
from hivehive.web.access import GUEST, Caller, Role, bearer_token
from hivehive.web.limits import RateLimit
from hivehive.web.peers import Peer

KEY_HOLDER = Caller(Role.SUPER_ADMIN, ADMIN_USER_ID, ADMIN_USERNAME, "key")
_TOKEN_PREFIXES = (ACCESS_PREFIX, REFRESH_PREFIX)


class StationCredentials:
    def __init__(
        self,
        admin_key: AdminKey,
        users: Users,
        tokens: Tokens,
        sessions: CookieSessions,
        device_keys: DeviceKeys,
        clock: Clock,
    ) -> None:
        self._admin_key = admin_key
        self._users = users
        self._tokens = tokens
        self._sessions = sessions
        self._device_keys = device_keys
        self._wrong_keys = RateLimit(MAX_FAILURES, FAILURE_WINDOW_S, clock)

    async def identify(self, request: web.Request, peer: Peer) -> Caller:
        """Runs on every request, so it reads memory alone."""
        key, bearer = request.headers.get("X-Admin-Key"), bearer_token(request)
        # A token that has expired is no guess at the admin key.
        is_token = bearer is not None and bearer.startswith(_TOKEN_PREFIXES)
        key = key or (None if is_token else bearer)
        if key and self._is_admin_key(key, peer):
            return KEY_HOLDER
        if is_token:  # Never the cookie in its place, which may be another user's.
            grant = self._tokens.find("token", bearer)
            return self._caller(grant.user_id, "token") if grant else GUEST
        if "Cookie" in request.headers:
            session = await self._sessions.load_session(request)
            if not session.empty:
                return self._caller(session["user_id"], "cookie")
        return GUEST

    def check_device_key(self, request: web.Request) -> str:
        headers = request.headers
        secret = headers.get("X-API-Key") or headers.get("apikey") or bearer_token(request)
        return self._device_keys.check(secret).id

    def _caller(self, user_id: int, via: Kind) -> Caller:
        user = self._users.get(user_id)
        return Caller(Role(user.role), user.id, user.username, via)

    def _is_admin_key(self, key: str, peer: Peer) -> bool:
        if wait_s := self._wrong_keys.wait_s(peer.address):
            raise RateLimited("Too many wrong keys; try again later", wait_s)
        if self._admin_key.matches(key):
            return True
        # A script that repeats one stale key is not guessing, and must not lock its owner out.
        self._wrong_keys.hit(peer.address, once_for=self._admin_key.sign(key))
        return False
