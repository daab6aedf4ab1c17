"""What the station says, in its reader's language.

Code writes plain English sentences, which the contracts, the logs and the database keep.
`phrases/*.toml` gives each a code and its translations, and a sentence is looked up when it is
shown. So one that was stored last year is translated too.
"""

from hivehive.core.wording.phrasebook import LANGUAGES, Language
from hivehive.core.wording.replies import Message, translate_fields
from hivehive.core.wording.translation import code_of, translate, translate_date

__all__ = [
    "LANGUAGES",
    "Language",
    "Message",
    "code_of",
    "translate",
    "translate_date",
    "translate_fields",
]
