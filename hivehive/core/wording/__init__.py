"""What the station says: in English for logs and contracts, and in its reader's language."""

from hivehive.core.wording.catalogue import LANGUAGES, Language
from hivehive.core.wording.message import Message, decode_message, encode_json, encode_stored

__all__ = ["LANGUAGES", "Language", "Message", "decode_message", "encode_json", "encode_stored"]
