import argparse

from hivehive.cli.commands import Commands
from hivehive.core.errors import HiveError
from hivehive.settings import Settings


def register(commands: Commands) -> None:
    commands.add("test-alert", "send a test message to every alert address", test_alert)


async def test_alert(_: argparse.Namespace, settings: Settings) -> int:
    from hivehive.alerts.delivery import send_test
    from hivehive.alerts.preferences import Preferences

    preferences = Preferences(settings.alerts, settings.station.folder().keys)
    await preferences.open()
    targets = preferences.targets()
    if not targets:
        raise HiveError("No alert address is set; add one in the dashboard, or to alerts.urls")
    errors = await send_test(settings.station, settings.station.offline, targets)
    for target, error in zip(targets, errors, strict=True):
        print(f"{target.label}: {error or 'sent'}")
    return int(any(errors))
