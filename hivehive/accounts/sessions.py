"""The session cookie. It holds only a random token, so that logging out really ends a session."""

import re

from aiohttp import web
from aiohttp_session import AbstractStorage, Session

from hivehive.accounts.tokens import COOKIE_LIFETIME, Grant, Tokens
from hivehive.core.db import Tx
from hivehive.core.store import Store
from hivehive.web.routes import PEER

COOKIE = "hf_admin_session"
# While a browser holds COOKIE from a login over HTTPS, plain HTTP can neither see nor replace it.
# So a login over HTTP sets its token under this name as well.
PLAIN_COOKIE = "hf_plain_session"
_TOKEN = re.compile(rf'(?:^|;)\s*({COOKIE}|{PLAIN_COOKIE})="?([\w-]+)', re.ASCII)
_MAX_TOKENS = 8


class CookieSessions(AbstractStorage):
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
        # Under a path, a name may come twice: another station at the root has it too.
        sent = _TOKEN.findall(request.headers.get("Cookie", ""))[:_MAX_TOKENS]
        tokens = (token for name in (COOKIE, PLAIN_COOKIE) for key, token in sent if key == name)
        return [grant for token in tokens if (grant := self._tokens.find("cookie", token))]


def _path(request: web.Request) -> str:
    """Whatever else a proxy serves under the same host name gets no cookie."""
    return f"{request[PEER].prefix}/"
