"""Common alert services, described as their owners know them, and each one's Apprise URL."""

import re
from typing import Annotated
from urllib.parse import quote, urlencode

import msgspec
from msgspec import Meta

from hivehive.core.errors import Invalid

Text = Annotated[str, Meta(max_length=500)]

_HOST = r"[\w-]+(\.[\w-]+)*"
_MAIL_ADDRESS = rf"[^@\s,;<>]+@{_HOST}"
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
        topic = self._matching("topic", r"[\w-]{1,64}", "A topic has letters, digits, - and _")[0]
        problem = "Give the server's address without a path, like https://ntfy.sh"
        server = self._matching("server", rf"(https?://)?({_HOST}(:\d{{1,5}})?)/?", problem)
        scheme = "ntfy" if server[1] == "http://" else "ntfys"
        # Without an image, a phone that gets the alert fetches nothing from elsewhere.
        options = {"mode": "private", "image": "no"}
        if token := self.token.strip():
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
        problem = "That is no email address"
        address = self._matching("address", _MAIL_ADDRESS, problem)[0]
        to = self._matching("to", f"({_MAIL_ADDRESS})?", problem)[0] or address
        server = self._matching("server", _HOST, "Give the mail server's name, like smtp.gmail.com")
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
        problem = "A bot's token looks like 123456789:AAbbCC; @BotFather shows it"
        token = self._matching("token", r"(?:bot)?(\d+:[\w-]+)", problem)[1]
        chat = self._matching("chat", r"-?\d{1,20}", "A chat's id is a number")[0]
        return f"tgram://{token}/{chat}"


class Discord(_ServiceForm, tag="discord"):
    webhook: Text

    def apprise_url(self) -> str:
        pattern = r"https://(?:\w+\.)?discord(?:app)?\.com/api/(?:v\d+/)?webhooks/(\d+)/([\w-]+)/?"
        problem = "A webhook's address begins with https://discord.com/api/webhooks/"
        webhook = self._matching("webhook", pattern, problem)
        return f"discord://{webhook[1]}/{webhook[2]}"


class Pushover(_ServiceForm, tag="pushover"):
    user: Text
    token: Text

    def apprise_url(self) -> str:
        problem = "Pushover's keys and tokens have 30 letters and digits"
        user, token = (self._matching(f, "[a-zA-Z0-9]{30}", problem)[0] for f in ("user", "token"))
        return f"pover://{user}@{token}"


class Other(_ServiceForm, tag="apprise"):
    url: Annotated[str, Meta(min_length=4, max_length=2000)]

    def apprise_url(self) -> str:
        return self.url.strip()


Service = Ntfy | Email | Telegram | Discord | Pushover | Other


def _query(options: dict[str, str]) -> str:
    return urlencode(options, quote_via=quote)
