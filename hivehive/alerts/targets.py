"""Where alerts go. Apprise is large, so it is imported only once a URL is used."""

import asyncio
import hashlib
import threading
from concurrent.futures import Future
from dataclasses import dataclass

from hivehive.core.errors import Invalid

SEND_TIMEOUT_S = 30


@dataclass(frozen=True)
class Target:
    """The URL is a secret, so only `id` and `label` ever leave this class."""

    url: str
    from_settings: bool

    @property
    def id(self) -> str:
        return hashlib.sha256(self.url.encode()).hexdigest()[:12]

    @property
    def label(self) -> str:
        scheme, separator, rest = self.url.partition("://")
        ending = rest.partition("?")[0].rstrip("/")[-3:]
        return f"{scheme}://…{ending}" if separator else "(no URL)"

    async def check(self) -> None:
        def is_understood() -> bool:
            import apprise

            return apprise.Apprise.instantiate(self.url) is not None

        if not await asyncio.to_thread(is_understood):
            raise Invalid("That is no Apprise URL; one looks like ntfys://ntfy.sh/my-secret-topic")

    async def send(self, title: str, body: str) -> str | None:
        """Gives what went wrong, or None."""
        outcome: Future[str | None] = Future()
        outcome.set_running_or_notify_cancel()

        def deliver() -> None:
            try:
                outcome.set_result(self._notify(title, body))
            except Exception as error:
                outcome.set_result(f"Sending failed ({type(error).__name__})")

        # A daemon thread, so that a service that hangs cannot keep the station from stopping.
        threading.Thread(target=deliver, name="alert", daemon=True).start()
        return await asyncio.wrap_future(outcome)

    def _notify(self, title: str, body: str) -> str | None:
        import apprise

        services = apprise.Apprise()
        if not services.add(self.url):
            return "This is no valid Apprise URL"
        # Devices name themselves, and "@everyone" in a name must not ping a whole chat.
        title, body = (text.replace("@", "@\N{ZERO WIDTH SPACE}") for text in (title, body))
        sent = services.notify(
            body, title, body_format=apprise.NotifyFormat.TEXT, timeout=SEND_TIMEOUT_S
        )
        return None if sent else "The service could not be reached, or refused the message"
