"""Showing and changing the settings of a running station."""

import asyncio
import logging
from collections.abc import Mapping
from contextlib import suppress
from operator import itemgetter
from typing import Any

import msgspec

from hivehive.core import config
from hivehive.core.config import Given, SettingsChanged, Trait
from hivehive.core.errors import Conflict, Forbidden, HiveError, Invalid
from hivehive.core.services import Core
from hivehive.upkeep.setup import values, wire
from hivehive.upkeep.setup.checks import SettingChecks
from hivehive.upkeep.setup.launch import Launch
from hivehive.upkeep.setup.saved import SavedSettings, merged, write_saved

log = logging.getLogger(__name__)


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
        self._problem: str | None = None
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

    def overview(self) -> wire.SettingsOverview:
        wanted, waiting = self.wanted(), self.waiting_for_restart()
        beneath = config.values_of(self._settings_with({}))
        shown: dict[str, dict[str, wire.Setting]] = {}
        outside = [name for name, known in self.known.items() if Trait.OUTSIDE in known.traits]
        for name, definition in self.known.items():
            if name in outside:
                continue
            given, is_secret = self.strongest(name), Trait.SECRET in definition.traits
            section, key = name.split(".")
            shown.setdefault(section, {})[key] = wire.Setting(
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
                form=values.form_of(definition),
            )
        summaries = config.summaries(type(self._running))
        sections = {section: summaries[section] for section in shown}
        can_restart = self._launch.can_restart
        return wire.SettingsOverview(
            shown, sections, outside, bool(waiting), can_restart, self._problem
        )

    async def check(self, tables: wire.Changes) -> dict[str, Any]:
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
                values.check_together(section, getattr(present, section), given)
        self._require_own_password(changes)
        await self._checks.refuse_harm(self._after(changes), merged({}, changes))
        return changes

    async def doubts(self, tables: wire.Changes) -> list[wire.Doubt]:
        changes = await self.check(tables)
        return await self._checks.doubts(self._after(changes), changes)

    async def change(self, tables: wire.Changes, by: str | None) -> None:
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
            log.info("%s changed the settings %s", by, ", ".join(changes))
            self._apply()

    def _checked(self, name: str, value: object) -> Any:
        if name not in self.known:
            shown = name[:100]
            raise Invalid(f"Unknown setting {shown}{config.suggestion(shown, self.known)}")
        if Trait.OUTSIDE in self.known[name].traits:
            raise Forbidden(
                f"{name} can be set only in config.toml, so that nobody locks themselves out",
                setting=name,
            )
        if value is None:
            return None
        if self.is_fixed(name):
            place = self.strongest(name).place
            raise Conflict(
                f"The variable {place} sets this, and beats the dashboard"
                if place
                else "The command line sets this, and beats the dashboard",
                setting=name,
            )
        return values.checked(name, self.known[name], value)

    def _require_own_password(self, changes: Mapping[str, object]) -> None:
        """Whoever could send a stored password to a broker of their own could read it."""
        before, after = self.wanted(), config.values_of(self._after(changes))
        beneath = config.values_of(self._settings_with({}))
        is_affected = any(name.startswith("mqtt.") for name in changes) and after["mqtt.host"]
        if not (is_affected and after["mqtt.password"]) or changes.get("mqtt.password"):
            return
        is_saved = "mqtt.password" in merged(self._saved.values, changes)
        allowed = (beneath, before) if is_saved else (beneath,)
        broker = itemgetter("mqtt.host", "mqtt.port")
        # One from config.toml or a variable that names no broker is meant for the one named here.
        if broker(after) not in map(broker, allowed) and (is_saved or beneath["mqtt.host"]):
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
