import asyncio
from collections.abc import Sequence

from hivehive.accounts.credentials import CookieSessions, StationCredentials
from hivehive.accounts.keys import NOTE_USE_EVERY_S, AdminKey, DeviceKeys
from hivehive.accounts.logins import Logins, Passwords
from hivehive.accounts.routes import AuthRoutes, SessionRoutes
from hivehive.accounts.settings import AccountSettings, AdminSettings
from hivehive.accounts.tokens import Tokens
from hivehive.accounts.users import Users
from hivehive.core.services import Core
from hivehive.core.tasks import Worker
from hivehive.web.routes import Feature, RouteGroup


class Accounts(Feature):
    def __init__(self, core: Core, admin: AdminSettings, settings: AccountSettings) -> None:
        self.settings = settings
        self.admin_key = AdminKey(core.folder, admin.key, core.logs.keep_secret)
        self.tokens = tokens = Tokens(core.store, core.clock, self.admin_key, settings)
        self.users = users = Users(core.store, core.clock, tokens.end_all_of)
        self._hashing = Worker("password_checks", core.counters)
        passwords = Passwords(self._hashing)
        self.logins = Logins(core, settings, self.admin_key, users, tokens, passwords)
        sessions = CookieSessions(core.store, tokens)
        self.device_keys = DeviceKeys(core.store, core.folder, core.clock)
        self.credentials = StationCredentials(
            self.admin_key, users, tokens, sessions, self.device_keys, core.clock
        )
        self._routes = [
            SessionRoutes(settings, users, self.logins, tokens, sessions),
            AuthRoutes(core.store, self.logins, tokens, sessions),
        ]
        # Set when this start made the key, so that the start-up message can show it once.
        self.new_admin_key: str | None = None
        core.jobs.every(NOTE_USE_EVERY_S, self.device_keys.save_uses)

    def route_groups(self) -> Sequence[RouteGroup]:
        return self._routes

    async def open(self) -> None:
        await self.users.open()
        await self.tokens.open()
        await self.device_keys.open()

    async def start(self) -> None:
        if not self.admin_key.value:
            self.new_admin_key = await asyncio.to_thread(self.admin_key.replace)

    async def close(self) -> None:
        self._hashing.close()
        await self.device_keys.save_uses()
