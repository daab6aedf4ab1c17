from typing import Annotated

from msgspec import Meta

from hivehive.core.config import Section, Trait

_URL = r"^https?://"


class WeatherSettings(Section, frozen=True):
    """Outside services: weather at each hotel, the search for towns, and a visitor's location."""

    enabled: Annotated[bool, Meta(description="Fetch the weather every hour"), Trait.AT_ONCE] = True
    forecast_url: Annotated[
        str, Meta(pattern=_URL, description="Open-Meteo's forecast API"), Trait.AT_ONCE
    ] = "https://api.open-meteo.com"
    archive_url: Annotated[
        str, Meta(pattern=_URL, description="Open-Meteo's archive API"), Trait.AT_ONCE
    ] = "https://archive-api.open-meteo.com"
    geocoding_url: Annotated[str, Meta(pattern=_URL, description="Open-Meteo's town search")] = (
        "https://geocoding-api.open-meteo.com"
    )
    locator_url: Annotated[
        str, Meta(pattern=_URL, description="Turns a visitor's public address into a town")
    ] = "https://ipapi.co"
