"""The session cookie. It holds only a random token, so that logging out really ends a session."""

from aiohttp import web
from aiohttp_session import AbstractStorage, Session

from hivehive.accounts.tokens import COOKIE_LIFETIME, Tokens
from hivehive.core.store import Store

COOKIE = "hf_admin_session"


class Sessions(AbstractStorage):
    def __init__(self, store: Store, tokens: Tokens) -> None:
        max_age = int(COOKIE_LIFETIME.total_seconds())
        super().__init__(cookie_name=COOKIE, max_age=max_age, samesite="Lax")
        self._store = store
        self._tokens = tokens

    async def load_session(self, request: web.Request) -> Session:
        grant = self._tokens.find("cookie", self.load_cookie(request))
        if grant is None:
            return await self.new_session()
        return Session(grant.token_hash, data={"session": {"user_id": grant.user_id}}, new=False)

    async def save_session(
        self, request: web.Request, response: web.StreamResponse, session: Session
    ) -> None:
        """A new session brings the token of its login; an emptied one ends."""
        if not session.empty:
            self.save_cookie(response, session["token"], max_age=self.max_age)
            return
        if token_hash := session.identity:
            await self._store.write(lambda tx: self._tokens.end(tx, token_hash))
        self.save_cookie(response, "")
