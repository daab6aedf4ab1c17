"""Showing and changing the settings of a running station."""

import asyncio
import logging
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from operator import itemgetter
from typing import Any

import msgspec

from hivehive.core import config
from hivehive.core.config import Given, SettingsChanged, Source, Trait
from hivehive.core.errors import Conflict, Forbidden, HiveError, Invalid
from hivehive.core.services import Core
from hivehive.core.wording import Message
from hivehive.upkeep.backup.places import DriveWorker, backup_drives
from hivehive.upkeep.backup.wire import Drives
from hivehive.upkeep.launch import Launch, SavedSettings, merged, write_saved
from hivehive.upkeep.setting_checks import (
    Doubt,
    SettingChecks,
    SettingForm,
    check_together,
    checked,
    form_of,
)
from hivehive.web.access import Caller
from hivehive.web.routes import RouteGroup, route

# In the sections and keys of config.toml. Null resets a setting.
Changes = dict[str, dict[str, Any]]
log = logging.getLogger(__name__)


class Setting(msgspec.Struct, rename="camel"):
    """Of a secret, `value` and `afterReset` are null. `place` names the file or the variable."""

    value: Any
    source: Source
    place: str | None
    after_reset: Any
    can_reset: bool
    is_secret: bool
    is_set: bool
    applies_at_once: bool
    waits_for_restart: bool
    description: str
    form: SettingForm


class SettingsOverview(msgspec.Struct, rename="camel"):
    """`sections` describes each section, and `outside` names what cannot be set here."""

    settings: dict[str, dict[str, Setting]]
    sections: dict[str, str]
    outside: list[str]
    restart_needed: bool
    can_restart: bool
    problem: Message | None


class Doubts(msgspec.Struct):
    doubts: list[Doubt]


class Restarting(msgspec.Struct):
    """The restart is over once /api/station names another `run`."""

    restarting: bool


class SettingsEditor:
    """`running` are the settings in use, whose sections the features hold."""

    def __init__(
        self, core: Core, running: msgspec.Struct, launch: Launch[Any], checks: SettingChecks
    ) -> None:
        self._folder, self._logs, self._events = core.folder, core.logs, core.events
        self._running = running
        self._launch = launch
        self._checks = checks
        self.known = config.definitions(type(running))
        self._saved = SavedSettings()
        self._problem: Message | None = None
        self._changing = asyncio.Lock()

    async def open(self) -> None:
        self._saved, self._problem = await asyncio.to_thread(self._launch.saved)
        self._keep_secrets()

    async def start(self) -> None:
        """The station has started with these settings, so there is nothing left to take back."""
        if self._problem:
            log.warning("%s", self._problem)
        if self._saved.before_restart or self._launch.has_stepped_back:
            with suppress(HiveError):  # A full disk must not keep the station from starting.
                await self._save(SavedSettings(self._saved.values))

    def strongest(self, name: str) -> Given:
        return self._launch.sources.with_dashboard(self._saved.values).strongest(name)

    def is_fixed(self, name: str) -> bool:
        return self.strongest(name).source in ("variable", "flag")

    def wanted(self) -> dict[str, Any]:
        """Every value, as the next start will have it."""
        return config.values_of(self._settings_with(self._saved.values))

    def waiting_for_restart(self) -> list[str]:
        running = config.values_of(self._running)
        return [name for name, value in self.wanted().items() if value != running[name]]

    def overview(self) -> SettingsOverview:
        wanted, waiting = self.wanted(), self.waiting_for_restart()
        beneath = config.values_of(self._settings_with({}))
        shown: dict[str, dict[str, Setting]] = {}
        outside = [name for name, known in self.known.items() if Trait.OUTSIDE in known.traits]
        for name, definition in self.known.items():
            if name in outside:
                continue
            given, is_secret = self.strongest(name), Trait.SECRET in definition.traits
            section, key = name.split(".")
            shown.setdefault(section, {})[key] = Setting(
                value=None if is_secret else wanted[name],
                source=given.source,
                place=given.place,
                after_reset=None if is_secret else beneath[name],
                can_reset=name in self._saved.values,
                is_secret=is_secret,
                is_set=wanted[name] not in ("", ()),
                applies_at_once=Trait.AT_ONCE in definition.traits,
                waits_for_restart=name in waiting,
                description=definition.description,
                form=form_of(definition),
            )
        summaries = config.summaries(type(self._running))
        sections = {section: summaries[section] for section in shown}
        can_restart = self._launch.can_restart
        return SettingsOverview(shown, sections, outside, bool(waiting), can_restart, self._problem)

    async def check(self, tables: Changes) -> dict[str, Any]:
        """Raises what is wrong. Gives the changes by name, as they would be saved."""
        changes = {
            f"{section}.{key}": self._checked(f"{section}.{key}", value)
            for section, table in tables.items()
            for key, value in table.items()
        }
        present = self._settings_with(self._saved.values)
        for section, table in tables.items():
            given = merged({}, {key: changes[f"{section}.{key}"] for key in table})
            if given:
                check_together(section, getattr(present, section), given)
        self._require_own_password(changes)
        await self._checks.refuse_harm(self._after(changes), merged({}, changes))
        return changes

    async def doubts(self, tables: Changes) -> list[Doubt]:
        changes = await self.check(tables)
        return await self._checks.doubts(self._after(changes), changes)

    async def change(self, tables: Changes, user_id: int | None) -> None:
        """All of it, or nothing."""
        async with self._changing:
            if not (changes := await self.check(tables)):
                return
            old = self._saved
            late = (n for n in changes if Trait.AT_ONCE not in self.known[n].traits)
            before_restart = {name: old.values.get(name) for name in late} | old.before_restart
            await self._save(SavedSettings(merged(old.values, changes), before_restart))
            self._problem = None
            self._keep_secrets()
            # No name, which would outlast its user in the log.
            log.info("User %s changed the settings %s", user_id, ", ".join(changes))
            self._apply()

    def _checked(self, name: str, value: object) -> Any:
        if name not in self.known:
            shown = name[:100]
            raise Invalid(
                Message(
                    "Unknown setting {name}{suggestion}",
                    name=shown,
                    suggestion=config.suggestion(shown, self.known),
                )
            )
        if Trait.OUTSIDE in self.known[name].traits:
            raise Forbidden(
                Message(
                    "{name} can be set only in config.toml, so that nobody locks themselves out",
                    name=name,
                ),
                setting=name,
            )
        if value is None:
            return None
        if self.is_fixed(name):
            place = self.strongest(name).place
            raise Conflict(
                Message("The variable {name} sets this, and beats the dashboard", name=place)
                if place
                else "The command line sets this, and beats the dashboard",
                setting=name,
            )
        return checked(name, self.known[name], value)

    def _require_own_password(self, changes: Mapping[str, object]) -> None:
        """Whoever could send a stored password to a broker of their own could read it."""
        before, after = self.wanted(), config.values_of(self._after(changes))
        beneath = config.values_of(self._settings_with({}))
        is_affected = any(name.startswith("mqtt.") for name in changes) and after["mqtt.host"]
        if not (is_affected and after["mqtt.password"]) or changes.get("mqtt.password"):
            return
        broker = itemgetter("mqtt.host", "mqtt.port")
        is_same_password = before["mqtt.password"] == after["mqtt.password"]
        if any(
            broker(after) == broker(known) and (after["mqtt.tls"] or not known["mqtt.tls"])
            for known in ((beneath, before) if is_same_password else (beneath,))
        ):
            return
        if self.is_fixed("mqtt.password"):
            raise Invalid(
                "A variable sets the password, so name its broker in config.toml or a variable",
                setting="mqtt.host",
            )
        raise Invalid("Give the password again for another broker", setting="mqtt.password")

    def _apply(self) -> None:
        wanted = self.wanted()
        names = [n for n in self.waiting_for_restart() if Trait.AT_ONCE in self.known[n].traits]
        for name in names:
            config.change_in_place(self._running, name, wanted[name])
        self._events.publish(SettingsChanged(tuple(names)))

    async def _save(self, saved: SavedSettings) -> None:
        await asyncio.to_thread(write_saved, self._folder, saved)
        self._saved = saved

    def _keep_secrets(self) -> None:
        for name, value in self.wanted().items():
            if Trait.SECRET in self.known[name].traits:
                for secret in value if isinstance(value, tuple) else (value,):
                    self._logs.keep_secret(secret)

    def _after(self, changes: Mapping[str, object]) -> Any:
        return self._settings_with(merged(self._saved.values, changes))

    def _settings_with(self, saved: Mapping[str, object]) -> Any:
        return self._launch.sources.with_dashboard(saved).settings()


class SettingsRoutes(RouteGroup):
    title = "Settings"

    def __init__(
        self,
        core: Core,
        editor: SettingsEditor,
        launch: Launch[Any],
        drive_worker: DriveWorker,
    ) -> None:
        self._folder = core.folder
        self._editor = editor
        self._launch = launch
        self._drive_worker = drive_worker

    @route("GET", "/api/settings")
    async def settings(self) -> SettingsOverview:
        """Each setting that the dashboard may change, with its value and where that comes from."""
        return self._editor.overview()

    @route("PATCH", "/api/settings")
    async def change(self, caller: Caller, body: Changes) -> SettingsOverview:
        """Change settings, as in `{"backup": {"keep": 5}}`: all or none. Null resets one."""
        await self._editor.change(body, caller.user_id)
        return self._editor.overview()

    @route("POST", "/api/settings/check")
    async def check(self, body: Changes) -> Doubts:
        """Refuse what PATCH would refuse, and try the rest out. Nothing is saved."""
        return Doubts(await self._editor.doubts(body))

    @route("GET", "/api/settings/drives")
    async def drives(self) -> Drives:
        """The mounted drives that backups could go to."""
        return Drives(await self._drive_worker.run(partial(backup_drives, self._folder)))

    @route("POST", "/api/restart", status=202)
    async def restart(self) -> Restarting:
        """Close the station and open it again, with the settings that wait for that."""
        self._launch.restart()
        return Restarting(True)
