"""What app.py needs from each part of the station."""

from collections.abc import Sequence

from hivehive.web.routes import RouteGroup


class Feature:
    """The constructor only wires: it declares jobs and listeners, and touches nothing."""

    def route_groups(self) -> Sequence[RouteGroup]:
        return ()

    async def open(self) -> None:
        """Load and repair stored state. Subcommands get this far too."""

    async def start(self) -> None:
        """Begin background work. Only a serving station calls this."""

    async def close(self) -> None:
        """Finish promptly. The store is still open; `start` may never have run."""
