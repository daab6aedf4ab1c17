import msgspec
from aiohttp import web

from hivehive.accounts.admin_key import AdminKey
from hivehive.accounts.credentials import ADMIN_USER_ID, FAILURE_WINDOW_S, MAX_FAILURES
from hivehive.accounts.sessions import COOKIE, Sessions
from hivehive.core.clock import Clock
from hivehive.core.errors import RateLimited
from hivehive.web.access import Access, Caller
from hivehive.web.limits import RateLimit
from hivehive.web.peers import Peer
from hivehive.web.routes import RouteGroup, json_response, route


class Login(msgspec.Struct):
    password: str = ""


class SessionState(msgspec.Struct):
    authenticated: bool


class SessionRoutes(RouteGroup):
    title = "Login"

    def __init__(self, admin_key: AdminKey, sessions: Sessions, clock: Clock) -> None:
        self._admin_key = admin_key
        self._sessions = sessions
        self._failures = RateLimit(MAX_FAILURES, FAILURE_WINDOW_S, clock)

    @route("POST", "/api/admin/login", access=Access.OPEN, gives=SessionState)
    async def login(self, request: web.Request, peer: Peer, body: Login) -> web.Response:
        """Exchange the admin key for a session cookie."""
        if wait_s := self._failures.wait_s(peer.address):
            raise RateLimited(
                "Too many failed logins; try again later", wait_s, authenticated=False
            )
        if not self._admin_key.matches(body.password):
            self._failures.hit(peer.address)
            return json_response(SessionState(authenticated=False), 401)
        self._failures.forget(peer.address)
        session = await self._sessions.new_session()
        session["user_id"] = ADMIN_USER_ID
        response = json_response(SessionState(authenticated=True))
        await self._sessions.save_session(request, response, session)
        response.cookies[COOKIE]["secure"] = peer.secure
        return response

    @route("POST", "/api/admin/logout", access=Access.OPEN, gives=SessionState)
    async def logout(self, request: web.Request) -> web.Response:
        """End the cookie's session."""
        session = await self._sessions.load_session(request)
        session.invalidate()
        response = json_response(SessionState(authenticated=False))
        await self._sessions.save_session(request, response, session)
        return response

    @route("GET", "/api/admin/session", access=Access.OPEN)
    async def session(self, caller: Caller) -> SessionState:
        """Whether the caller is an admin."""
        return SessionState(caller.is_admin)
