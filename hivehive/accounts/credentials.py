"""Telling who sent a request, by its key, its access token or its session cookie."""

import re
from dataclasses import replace

from aiohttp import web
from aiohttp_session import AbstractStorage, Session

from hivehive.accounts.keys import AdminKey, DeviceKeys
from hivehive.accounts.logins import FAILURE_WINDOW_S, MAX_FAILURES
from hivehive.accounts.tokens import (
    ACCESS_PREFIX,
    COOKIE_LIFETIME,
    REFRESH_PREFIX,
    Grant,
    Kind,
    Tokens,
)
from hivehive.accounts.users import ADMIN_USER_ID, ADMIN_USERNAME, Users
from hivehive.core.clock import Clock
from hivehive.core.db import Tx
from hivehive.core.errors import RateLimited
from hivehive.core.store import Store
from hivehive.web.access import COMMAND_AGENT, GUEST, Caller, Peer, Role, bearer_token
from hivehive.web.limits import RateLimit
from hivehive.web.routes import PEER

COOKIE = "hf_admin_session"
# While a browser holds COOKIE from a login over HTTPS, plain HTTP can neither see nor replace it.
# So a login over HTTP sets its token under this name as well.
PLAIN_COOKIE = "hf_plain_session"
_TOKEN = re.compile(rf'(?:^|;)\s*({COOKIE}|{PLAIN_COOKIE})="?([\w-]+)', re.ASCII)
_MAX_TOKENS = 8


class CookieSessions(AbstractStorage):
    """The cookie holds only a random token, so that logging out really ends a session."""

    def __init__(self, store: Store, tokens: Tokens) -> None:
        max_age = int(COOKIE_LIFETIME.total_seconds())
        super().__init__(cookie_name=COOKIE, max_age=max_age, samesite="Lax")
        self._store = store
        self._tokens = tokens

    def grant_of(self, request: web.Request) -> Grant | None:
        return next(iter(self._grants(request)), None)

    async def load_session(self, request: web.Request) -> Session:
        grant = self.grant_of(request)
        if grant is None:
            return await self.new_session()
        return Session(grant.token_hash, data={"session": {"user_id": grant.user_id}}, new=False)

    async def save_session(
        self, request: web.Request, response: web.StreamResponse, session: Session
    ) -> None:
        """A new session brings the token of its login; an emptied one ends."""
        if session.empty:
            await self._end(request, response)
            return
        is_secure = request[PEER].secure
        params = self.cookie_params | {"path": _path(request), "secure": is_secure}
        for name in (COOKIE,) if is_secure else (COOKIE, PLAIN_COOKIE):
            response.set_cookie(name, session["token"], **params)

    async def _end(self, request: web.Request, response: web.StreamResponse) -> None:
        """Over HTTPS a browser may send two sessions, and must be left with neither."""
        token_hashes = {grant.token_hash for grant in self._grants(request)}

        def end(tx: Tx) -> None:
            for token_hash in token_hashes:
                self._tokens.end(tx, token_hash)

        if token_hashes:
            await self._store.write(end)
        response.del_cookie(COOKIE, path=_path(request))
        if PLAIN_COOKIE in request.cookies:
            response.del_cookie(PLAIN_COOKIE, path=_path(request))

    def _grants(self, request: web.Request) -> list[Grant]:
        # A station under a path also receives the cookie of one at the root of the same host.
        sent = _TOKEN.findall(request.headers.get("Cookie", ""))[:_MAX_TOKENS]
        tokens = (token for name in (COOKIE, PLAIN_COOKIE) for key, token in sent if key == name)
        return [grant for token in tokens if (grant := self._tokens.find("cookie", token))]


def _path(request: web.Request) -> str:
    """Whatever else a proxy serves under the same host name gets no cookie."""
    return f"{request[PEER].prefix}/"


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
        self.was_admin_key_used = False

    async def identify(self, request: web.Request, peer: Peer) -> Caller:
        """Runs on every request, so it reads memory alone."""
        key, bearer = request.headers.get("X-Admin-Key"), bearer_token(request)
        # A token that has expired is no guess at the admin key.
        is_token = bearer is not None and bearer.startswith(_TOKEN_PREFIXES)
        key = key or (None if is_token else bearer)
        if key and self._is_admin_key(key, peer):
            is_command = request.headers.get("User-Agent") == COMMAND_AGENT
            return replace(KEY_HOLDER, is_command=True) if is_command else KEY_HOLDER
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
            self.was_admin_key_used = True
            return True
        # A script that repeats one stale key is not guessing, and must not lock its owner out.
        self._wrong_keys.hit(peer.address, once_for=self._admin_key.sign(key))
        return False
