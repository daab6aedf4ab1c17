"""Commands that wait for a node to ask for them."""

import uuid
from datetime import datetime, timedelta
from typing import Any

import msgspec

from hivehive.core.clock import Clock
from hivehive.core.db import Db, Tx
from hivehive.core.errors import Conflict, NotFound
from hivehive.core.store import Store
from hivehive.core.wording import Message
from hivehive.devices.greenhouse import wire

# More would overflow the buffer that a node parses them in.
MAX_WAITING = 10
KEPT_PER_NODE = 100
MAX_ERROR_CHARS = 200
# A pump must not start long after its owner asked for it.
ACTUATORS_WAIT = timedelta(minutes=5)
OTHERS_WAIT = timedelta(days=1)
ACTUATOR_TYPES = ("turn_on", "turn_off", "set_pwm")


class Command(msgspec.Struct):
    id: str
    number: int
    device_id: str
    type: str
    details: str
    password: str | None
    state: wire.CommandState
    created_at: datetime
    delivered_at: datetime | None = None
    finished_at: datetime | None = None
    error: str | None = None

    @property
    def is_for_actuator(self) -> bool:
        return self.type in ACTUATOR_TYPES

    @property
    def is_waiting(self) -> bool:
        """Setting an actuator twice does no harm, so that is offered until it is confirmed.
        Anything else is delivered once: a node that resets or reflashes confirms nothing.
        """
        return self.state == "pending" or (self.state == "delivered" and self.is_for_actuator)

    def fields(self) -> dict[str, Any]:
        return msgspec.json.decode(self.details, type=dict[str, Any])

    def is_overdue(self, now: datetime) -> bool:
        # After the clock was set back, its age is unknown.
        wait = ACTUATORS_WAIT if self.is_for_actuator else OTHERS_WAIT
        return self.is_waiting and abs(now - self.created_at) >= wait


class NodeCommands:
    def __init__(self, store: Store, clock: Clock) -> None:
        self._store = store
        self._clock = clock

    async def of(self, device_id: str) -> list[Command]:
        """Oldest first."""
        commands = await self._store.read(lambda db: _stored(db, device_id))
        if any(command.is_overdue(self._clock.now()) for command in commands):
            return await self._store.write(lambda tx: self._current(tx, device_id))
        return commands

    async def queue(self, device_id: str, order: wire.NewCommand) -> Command:
        fields = msgspec.to_builtins(order)
        kind, password = fields.pop("type"), fields.pop("password", None)
        details = msgspec.json.encode(fields).decode()

        def queue(tx: Tx) -> Command:
            earlier = self._current(tx, device_id)
            if sum(command.is_waiting for command in earlier) >= MAX_WAITING:
                raise Conflict(
                    Message("{count} commands are already waiting for this node", count=MAX_WAITING)
                )
            for old in earlier[: 1 - KEPT_PER_NODE]:
                if not old.is_waiting:
                    tx.run("DELETE FROM greenhouse_commands WHERE id = ?", old.id)
            number, now = tx.next_id("greenhouse_command_numbers"), self._clock.now()
            command = Command(
                str(uuid.uuid4()), number, device_id, kind, details, password, "pending", now
            )
            tx.insert("greenhouse_commands", command)
            return command

        return await self._store.write(queue)

    async def for_actuators(self, device_id: str) -> list[Command]:
        waiting = [c for c in await self.of(device_id) if c.is_waiting and c.is_for_actuator]
        for command in waiting:
            if command.state == "pending":
                await self._deliver(command)
        return waiting

    async def next_for_node(self, device_id: str, firmware: str | None) -> Command | None:
        """The command for a heartbeat's reply. A new firmware version is an update's only proof."""
        commands = [c for c in await self.of(device_id) if not c.is_for_actuator]
        for command in commands:
            wanted = command.fields().get("version")
            if command.state == "delivered" and wanted and _same_version(wanted, firmware or ""):
                await self.finish(command.id, succeeded=True)
        for command in commands:
            if command.is_waiting and await self._deliver(command):
                return command
        return None

    async def finish(self, command_id: str, *, succeeded: bool, error: str | None = None) -> bool:
        """Record what the node said. Gives whether it was news."""
        changed = await self._store.run(
            """UPDATE greenhouse_commands SET state = ?, finished_at = ?, error = ?, password = NULL
               WHERE id = ? AND state NOT IN ('done', 'failed')""",
            "done" if succeeded else "failed",
            self._clock.now(),
            None if succeeded else (error or "")[:MAX_ERROR_CHARS] or None,
            command_id,
        )
        return bool(changed)

    async def cancel(self, device_id: str, command_id: str) -> Command:
        def cancel(tx: Tx) -> Command:
            command = next((c for c in self._current(tx, device_id) if c.id == command_id), None)
            if command is None:
                raise NotFound("Command not found")
            if not command.is_waiting:
                raise Conflict(Message("The command is already {state}", state=command.state))
            self._end(tx, command, "cancelled")
            return command

        return await self._store.write(cancel)

    async def _deliver(self, command: Command) -> bool:
        changed = await self._store.run(
            """UPDATE greenhouse_commands SET state = 'delivered', delivered_at = ?, password = NULL
               WHERE id = ? AND state = 'pending'""",
            self._clock.now(),
            command.id,
        )
        return bool(changed)

    def _current(self, tx: Tx, device_id: str) -> list[Command]:
        commands = _stored(tx, device_id)
        for command in commands:
            if command.is_overdue(self._clock.now()):
                self._end(tx, command, "expired")
        return commands

    def _end(self, tx: Tx, command: Command, state: wire.CommandState) -> None:
        command.state, command.finished_at = state, self._clock.now()
        tx.run(
            """UPDATE greenhouse_commands SET state = ?, finished_at = ?, password = NULL
               WHERE id = ?""",
            command.state,
            command.finished_at,
            command.id,
        )


def withdraw_secrets(tx: Tx, device_id: str, now: datetime) -> None:
    """Fail waiting commands that hold a password, which must not go to the holder of a new key."""
    tx.run(
        """UPDATE greenhouse_commands
           SET state = 'failed', finished_at = ?, error = ?, password = NULL
           WHERE device_id = ? AND password IS NOT NULL""",
        now,
        Message("Not sent, as the node's key is new to the station; queue it again"),
        device_id,
    )


def _stored(db: Db, device_id: str) -> list[Command]:
    sql = "SELECT * FROM greenhouse_commands WHERE device_id = ? ORDER BY number"
    return db.all(Command, sql, device_id)


def _same_version(first: str, second: str) -> bool:
    return first.removeprefix("v") == second.removeprefix("v")
