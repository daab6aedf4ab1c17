"""Where alerts go, as Apprise URLs. Apprise is large, so it is imported only once one is used."""

import asyncio
import hashlib
import re
import threading
from concurrent.futures import Future
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated
from urllib.parse import quote, unquote, urlencode

import msgspec
from msgspec import Meta

from hivehive.core.errors import Invalid
from hivehive.core.wording import Message

if TYPE_CHECKING:
    import apprise

SEND_TIMEOUT_S = 30
_HOST = r"[\w-]+(?:\.[\w-]+)*"
_MAIL_WORD = r"[\w!#$%&'*+/=?^`{|}~-]+"
_MAIL_ADDRESS = rf"{_MAIL_WORD}(?:\.{_MAIL_WORD})*@{_HOST}"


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
        if await asyncio.to_thread(self._service) is None:
            raise Invalid("That is no Apprise URL; one looks like ntfys://ntfy.sh/my-secret-topic")

    async def send(self, title: str, body: str) -> Message | None:
        """Gives what went wrong, or None."""
        outcome: Future[Message | None] = Future()
        outcome.set_running_or_notify_cancel()

        def deliver() -> None:
            try:
                outcome.set_result(self._notify(title, body))
            except Exception as error:
                outcome.set_result(Message("Sending failed ({cause})", cause=type(error).__name__))

        # A daemon thread, so that a service that hangs cannot keep the station from stopping.
        threading.Thread(target=deliver, name="alert", daemon=True).start()
        return await asyncio.wrap_future(outcome)

    def _notify(self, title: str, body: str) -> Message | None:
        import apprise

        services, service = apprise.Apprise(), self._service()
        if service is None or not services.add(service):
            return Message("This is no valid Apprise URL")
        # Devices name themselves, and "@everyone" in a name must not ping a whole chat.
        title, body = (text.replace("@", "@\N{ZERO WIDTH SPACE}") for text in (title, body))
        sent = services.notify(
            body, title, body_format=apprise.NotifyFormat.TEXT, timeout=SEND_TIMEOUT_S
        )
        return None if sent else Message("The service could not be reached, or refused the message")

    def _service(self) -> "apprise.NotifyBase | None":
        """Apprise takes the o' of o'neil@… for a name, so mail addresses are set afterwards."""
        import apprise
        from apprise.plugins.email import NotifyEmail

        is_mail = self.url.lower().startswith("mailto")
        senders = _bare_addresses(_option(self.url, "from")) if is_mail else []
        url = re.sub(r"(?<=[?&]from=)[^&]*", "a@b.invalid", self.url) if senders else self.url
        service = apprise.Apprise.instantiate(url)
        if isinstance(service, NotifyEmail):
            if senders:
                service.from_addr = [service.from_addr[0], senders[0]]
            path = map(unquote, url.partition("?")[0].split("/")[3:])
            if recipients := _bare_addresses(",".join([*path, _option(url, "to")])):
                service.targets = [(False, address) for address in recipients]
        return service


def _option(url: str, name: str) -> str:
    found = re.search(rf"[?&]{name}=([^&]*)", url)
    return unquote(found[1]) if found else ""


def _bare_addresses(text: str) -> list[str]:
    """None at all if the list holds anything else, such as a name."""
    items = text.replace(",", " ").split()
    return items if all(re.fullmatch(_MAIL_ADDRESS, item, re.ASCII) for item in items) else []


Text = Annotated[str, Meta(max_length=500)]

_IMPLICIT_TLS_PORT = 465


class _ServiceForm(msgspec.Struct, tag_field="service", rename="camel", forbid_unknown_fields=True):
    def apprise_url(self) -> str:
        raise NotImplementedError

    def _matching(self, field: str, pattern: str, problem: str) -> re.Match[str]:
        """What is pasted often brings spaces along."""
        if found := re.fullmatch(pattern, getattr(self, field).strip(), re.ASCII):
            return found
        raise Invalid(problem, field=field)


class Ntfy(_ServiceForm, tag="ntfy"):
    topic: Text
    server: Text = "https://ntfy.sh"
    token: Text = ""

    def apprise_url(self) -> str:
        topic = self._matching(
            "topic", r"[\w-]{1,64}", Message("A topic has letters, digits, - and _")
        )[0]
        problem = Message("Give the server's address without a path, like https://ntfy.sh")
        server = self._matching("server", rf"(https?://)?({_HOST}(:\d{{1,5}})?)/?", problem)
        scheme = "ntfy" if server[1] == "http://" else "ntfys"
        # Without an image, a phone that gets the alert fetches nothing from elsewhere.
        options = {"mode": "private", "image": "no"}
        problem = Message("An access token looks like tk_ and then letters and digits")
        if token := self._matching("token", r"[\w.~+/=-]*", problem)[0]:
            options |= {"auth": "token", "token": token}
        return f"{scheme}://{server[2]}/{topic}?{_query(options)}"


class Email(_ServiceForm, tag="email"):
    """It is sent from `address`, and without `to` also to it. `username` defaults to it too."""

    address: Text
    password: Text
    server: Text
    port: Annotated[int, Meta(ge=1, le=65535)] = 587
    username: Text = ""
    to: Text = ""

    def apprise_url(self) -> str:
        problem = Message("That is no email address")
        address = self._matching("address", _MAIL_ADDRESS, problem)[0]
        to = self._matching("to", f"({_MAIL_ADDRESS})?", problem)[0] or address
        server = self._matching(
            "server", _HOST, Message("Give the mail server's name, like smtp.gmail.com")
        )
        options = {
            "smtp": server[0],
            "mode": "ssl" if self.port == _IMPLICIT_TLS_PORT else "starttls",
            "from": address,
            "to": to,
            "format": "text",
        }
        login = ":".join(
            quote(t, safe="") for t in (self.username.strip() or address, self.password)
        )
        return f"mailtos://{login}@{server[0]}:{self.port}/?{_query(options)}"


class Telegram(_ServiceForm, tag="telegram"):
    token: Text
    chat: Text

    def apprise_url(self) -> str:
        problem = Message("A bot's token looks like 123456789:AAbbCC; @BotFather shows it")
        token = self._matching("token", r"(?:bot)?(\d+:[\w-]+)", problem)[1]
        chat = self._matching("chat", r"-?\d{1,20}", Message("A chat's id is a number"))[0]
        return f"tgram://{token}/{chat}"


class Discord(_ServiceForm, tag="discord"):
    webhook: Text

    def apprise_url(self) -> str:
        pattern = r"https://(?:\w+\.)?discord(?:app)?\.com/api/(?:v\d+/)?webhooks/(\d+)/([\w-]+)/?"
        problem = Message("A webhook's address begins with https://discord.com/api/webhooks/")
        webhook = self._matching("webhook", pattern, problem)
        return f"discord://{webhook[1]}/{webhook[2]}"


class Pushover(_ServiceForm, tag="pushover"):
    user: Text
    token: Text

    def apprise_url(self) -> str:
        problem = Message("Pushover's keys and tokens have 30 letters and digits")
        user, token = (self._matching(f, "[a-zA-Z0-9]{30}", problem)[0] for f in ("user", "token"))
        return f"pover://{user}@{token}"


class Other(_ServiceForm, tag="apprise"):
    url: Annotated[str, Meta(min_length=4, max_length=2000)]

    def apprise_url(self) -> str:
        return self.url.strip()


Service = Ntfy | Email | Telegram | Discord | Pushover | Other


def _query(options: dict[str, str]) -> str:
    return urlencode(options, quote_via=quote)
