from http import HTTPStatus

from aiohttp import web

from hivehive.accounts import wire
from hivehive.accounts.credentials import CookieSessions
from hivehive.accounts.logins import Logins
from hivehive.accounts.settings import MODES, AccountSettings
from hivehive.accounts.tokens import Grant, Tokens
from hivehive.accounts.users import ADMIN_USERNAME, Users
from hivehive.core.db import Tx
from hivehive.core.errors import Conflict, Forbidden, HiveError, Invalid, RateLimited, Unauthorized
from hivehive.core.store import Store
from hivehive.web.access import Access, Caller, Peer, Role, bearer_token
from hivehive.web.routes import RouteGroup, json_response, route


class SessionRoutes(RouteGroup):
    title = "Login"

    def __init__(
        self,
        settings: AccountSettings,
        users: Users,
        logins: Logins,
        tokens: Tokens,
        sessions: CookieSessions,
    ) -> None:
        self._settings = settings
        self._users = users
        self._logins = logins
        self._tokens = tokens
        self._sessions = sessions

    @route("POST", "/api/admin/login", access=Access.OPEN, gives=wire.SessionState)
    async def login(self, request: web.Request, peer: Peer, body: wire.CookieLogin) -> web.Response:
        """Exchange the admin key, or a username and password, for a session cookie."""
        session, username = await self._sessions.new_session(), body.username or ADMIN_USERNAME
        try:
            user = await self._logins.verify(peer, username, body.password, or_admin_key=True)
            session["token"] = await self._logins.begin(user, self._tokens.issue_cookie)
        except Unauthorized:
            return json_response(wire.SessionState(authenticated=False), 401)
        except (Forbidden, RateLimited) as error:
            error.details["authenticated"] = False
            raise
        response = json_response(wire.SessionState(authenticated=True))
        await self._sessions.save_session(request, response, session)
        return response

    @route("POST", "/api/admin/logout", access=Access.OPEN, gives=wire.SessionState)
    async def logout(self, request: web.Request) -> web.Response:
        """End the cookie's session."""
        session = await self._sessions.load_session(request)
        session.invalidate()
        response = json_response(wire.SessionState(authenticated=False))
        await self._sessions.save_session(request, response, session)
        return response

    @route("GET", "/api/admin/session", access=Access.OPEN)
    async def session(self, caller: Caller) -> wire.SessionState:
        """Whether the caller is an admin."""
        return wire.SessionState(caller.is_admin)

    @route("GET", "/api/me", access=Access.OPEN)
    async def me(self, caller: Caller) -> wire.Me:
        """Who is logged in, if anyone, and what they may do."""
        identity, mode = None, MODES[self._settings.access_mode]
        if caller.user_id is not None:
            user = self._users.get(caller.user_id)
            identity = wire.Identity(
                user.id, user.username, user.display_name, user.role, bool(user.password_hash)
            )
        return wire.Me(
            identity,
            is_admin=caller.is_admin,
            is_super_admin=caller.role >= Role.SUPER_ADMIN,
            can_read_notebook=caller.role >= mode.reads,
            can_write_notebook=caller.role >= mode.writes,
            registration=self._settings.registration_mode,
        )


class RecordsContract(RouteGroup):
    """The error shape of everything under /api/v1."""

    def render_error(self, error: HiveError) -> web.Response:
        if isinstance(error, Unauthorized):
            problem = wire.Problem("Invalid credentials")
        elif isinstance(error, Conflict):
            problem = wire.Problem(error.message)
        elif isinstance(error, Invalid):
            problem = wire.Problem("Validation failed", error.message)
        else:
            problem = wire.Problem(HTTPStatus(error.status).phrase.capitalize(), error.message)
        return json_response(problem, error.status)


class AuthRoutes(RecordsContract):
    title = "Accounts"

    def __init__(
        self, store: Store, logins: Logins, tokens: Tokens, sessions: CookieSessions
    ) -> None:
        self._store = store
        self._logins = logins
        self._tokens = tokens
        self._sessions = sessions
        self._expires_in = int(tokens.access_lifetime.total_seconds())

    @route("POST", "/api/v1/auth/login", access=Access.OPEN)
    async def login(self, peer: Peer, body: wire.Login) -> wire.LoggedIn:
        """Exchange a username and password for an access token and a refresh token."""
        user = await self._logins.verify(peer, body.username, body.password)
        pair = await self._logins.begin(user, self._tokens.issue_pair)
        summary = wire.UserSummary(user.id, user.username, user.role)
        return wire.LoggedIn(pair.access, pair.refresh, self._expires_in, "Bearer", summary)

    @route("POST", "/api/v1/auth/refresh_token", access=Access.OPEN)
    async def refresh(self, body: wire.Refresh) -> wire.Refreshed:
        """Exchange a refresh token for new tokens. Using one twice ends that login."""
        pair = await self._tokens.rotate(body.refresh_token)
        return wire.Refreshed(pair.access, pair.refresh, self._expires_in)

    @route("POST", "/api/v1/auth/logout", access=Access.USER)
    async def logout(
        self, request: web.Request, caller: Caller, body: wire.Logout
    ) -> wire.AuthMessage:
        """Revoke a refresh token. The access token lasts until it expires."""
        grant = self._grant_of(request, caller)

        def end(tx: Tx) -> bool:
            family = grant.family if grant else None
            if body.refresh_token is not None:
                family = self._tokens.family_of(tx, body.refresh_token, caller.user_id)
            if family:
                self._tokens.end_refreshing(tx, family)
            return family is not None

        if not await self._store.write(end):
            raise Unauthorized("The refresh token is not valid")
        return wire.AuthMessage("Logged out")

    @route("POST", "/api/v1/auth/register", access=Access.SIGN_UP, status=201)
    async def register(self, caller: Caller, peer: Peer, body: wire.NewUser) -> wire.UserView:
        """Make an account, as the registration mode allows. An admin always can."""
        return wire.UserView.of(await self._logins.register(caller, peer, body))

    @route("POST", "/api/v1/auth/change_password", access=Access.USER)
    async def change_password(
        self, request: web.Request, caller: Caller, peer: Peer, body: wire.PasswordChange
    ) -> wire.AuthMessage:
        """Change your password, which ends your other logins and all your refresh tokens."""
        user = await self._logins.verify(peer, caller.username or "", body.old_password)
        if body.new_password == body.old_password:
            raise Invalid("The new password must differ from the old one.")
        grant = self._grant_of(request, caller)
        await self._logins.change_password(caller, user, body.new_password, keep=grant)
        return wire.AuthMessage("Password changed")

    def _grant_of(self, request: web.Request, caller: Caller) -> Grant | None:
        if caller.via == "cookie":
            return self._sessions.grant_of(request)
        return self._tokens.find("token", bearer_token(request))
