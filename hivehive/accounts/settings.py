from typing import Annotated

from msgspec import Meta

from hivehive.core.config import Section


class AdminSettings(Section, frozen=True):
    """The one admin secret."""

    key: Annotated[
        str, Meta(description="Empty: the first start makes a key and keeps it in the data folder")
    ] = ""


class AccountSettings(Section, frozen=True):
    """Users and what they may do in the notebook."""
