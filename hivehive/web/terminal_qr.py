"""An address as a QR code for a terminal, from which a phone can open it."""

import io
from typing import TextIO
from urllib.parse import urlsplit

from hivehive.web.addresses import is_loopback

# The blocks are the code's light parts, so on a light terminal it would be inverted.
_WHITE_ON_BLACK, _PLAIN = "\x1b[97;40m", "\x1b[0m"
_MARGIN_MODULES = 2


def terminal_qr(url: str, terminal: TextIO) -> str:
    """Whole lines; none for an address that no phone can reach, or a terminal without blocks."""
    if is_loopback(urlsplit(url).hostname or ""):
        return ""
    if "█▀▄".encode(terminal.encoding or "utf-8", "replace").count(b"?"):
        return ""
    import segno

    drawn = io.StringIO()
    segno.make_qr(url).terminal(drawn, border=_MARGIN_MODULES, compact=True)
    start, end = (_WHITE_ON_BLACK, _PLAIN) if terminal.isatty() else ("", "")
    return "".join(f"  {start}{line}{end}\n" for line in drawn.getvalue().splitlines())
