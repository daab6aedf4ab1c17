"""Every section of config.toml, in one struct."""

import os
from collections.abc import Mapping
from pathlib import Path

import msgspec

from hivehive.accounts.settings import AccountSettings, AdminSettings
from hivehive.alerts.settings import AlertSettings
from hivehive.core import config
from hivehive.core.broker import MqttSettings
from hivehive.core.database import StorageSettings
from hivehive.core.services import StationSettings
from hivehive.devices.light_meter.settings import RecorderSettings
from hivehive.hotels.settings import CameraSettings, NestSettings
from hivehive.seasons.daily_weather import SeasonSettings
from hivehive.upkeep.launch import Launch
from hivehive.upkeep.settings import BackupSettings, DiskSettings
from hivehive.weather.services import WeatherSettings
from hivehive.web.settings import AccessSettings, DashboardSettings, ServerSettings

DEFAULT_FILE = Path("config.toml")
CONTRACT_VARIABLES = {
    "HIGHFIVE_API_KEY": "admin.key",
    "WEATHER_WORKER_ENABLED": "weather.enabled",
    "CORS_ALLOWED_ORIGIN": "access.cors_origins",
}
_REFERENCE_HEADING = """\
# Every HiveHive setting, with its default. Keep only the lines that you change, if you like.
# HiveHive reads ./config.toml, or the file named by --config.
# The dashboard beats this file, a variable HIVEHIVE_<SECTION>_<KEY> beats both, and a flag all.
"""


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    station: StationSettings = StationSettings()
    server: ServerSettings = ServerSettings()
    admin: AdminSettings = AdminSettings()
    access: AccessSettings = AccessSettings()
    accounts: AccountSettings = AccountSettings()
    dashboard: DashboardSettings = DashboardSettings()
    cameras: CameraSettings = CameraSettings()
    nests: NestSettings = NestSettings()
    weather: WeatherSettings = WeatherSettings()
    seasons: SeasonSettings = SeasonSettings()
    recorder: RecorderSettings = RecorderSettings()
    alerts: AlertSettings = AlertSettings()
    mqtt: MqttSettings = MqttSettings()
    backup: BackupSettings = BackupSettings()
    disk: DiskSettings = DiskSettings()
    storage: StorageSettings = StorageSettings()


def load_settings(
    file: Path | None = None,
    flags: Mapping[str, object] | None = None,
    environment: Mapping[str, str] = os.environ,
) -> Settings:
    """With what was set in the dashboard. `flags` are named like `server.port`."""
    return read_launch(file, flags, environment).settings()


def read_launch(
    file: Path | None = None,
    flags: Mapping[str, object] | None = None,
    environment: Mapping[str, str] = os.environ,
) -> Launch[Settings]:
    if file is None and DEFAULT_FILE.is_file():
        file = DEFAULT_FILE
    sources = config.SettingSources.read(
        Settings, file, environment, CONTRACT_VARIABLES, flags or {}
    )
    return Launch(sources, sources.settings().station.folder())


def launch_of(settings: Settings) -> Launch[Settings]:
    """For settings that were made in code."""
    return Launch(config.SettingSources.of(settings), settings.station.folder())


def settings_reference() -> str:
    """The text of config.toml."""
    return _REFERENCE_HEADING + config.reference(Settings)
