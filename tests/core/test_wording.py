import copy
import random
import shutil
from datetime import date, datetime

import msgspec
import polib
import pytest

from hivehive.core.errors import Invalid
from hivehive.core.wording import LANGUAGES, Message
from hivehive.core.wording.catalogue import FOLDER
from tools import messages

OPENED = "{nest} at {hotel} was opened on {day:%-d %B}."


def opened(hotel):
    nest = Message("Hole {number}", number=4)
    return Message(OPENED, nest=nest, hotel=hotel, day=date(2026, 5, 3))


def room(days):
    return Message.plural(
        "{free} of {total} are free, enough for about a day",
        "{free} of {total} are free, enough for about {count} days",
        days,
        free=Message("{size:.1f} GB", size=1.5),
        total=Message("{size:,} GB", size=2000),
    )


def refusal_of(value, shape):
    with pytest.raises(msgspec.ValidationError) as refused:
        msgspec.convert(value, shape)
    return refused.value


def test_every_message_has_its_german_with_the_same_placeholders():
    source = messages.read_source()
    assert len(source.templates) > 500
    problems = list(messages.problems(source))
    assert not problems, "\n".join(problems)


@pytest.mark.parametrize(
    ("message", "english", "german"),
    [
        (
            opened("St. Anna"),
            "Hole 4 at St. Anna was opened on 3 May.",
            "St. Anna: Loch 4 wurde am 3. Mai geöffnet.",
        ),
        (
            room(1),
            "1.5 GB of 2,000 GB are free, enough for about a day",
            "1,5 GB von 2.000 GB sind frei, genug für etwa einen Tag",
        ),
        (
            room(40),
            "1.5 GB of 2,000 GB are free, enough for about 40 days",
            "1,5 GB von 2.000 GB sind frei, genug für etwa 40 Tage",
        ),
        (
            Message(
                "{at:%Y-%m-%d %H:%M}: {why}",
                at=datetime.fromisoformat("2026-07-01 13:00"),
                why=Invalid("Nest not found"),
            ),
            "2026-07-01 13:00: Nest not found",
            "01.07.2026 13:00: Dieses Nest gibt es nicht",
        ),
        (
            Message.join(": ", ["Disk full", OSError(13, "Permission denied")]),
            "Disk full: [Errno 13] Permission denied",
            "Disk full: Zugriff verweigert",
        ),
        (
            Message.of(refusal_of("x", int)),
            "Expected `int`, got `str`",
            "Erwartet war „int“, nicht „str“",
        ),
        (Message("Nobody knows {this}"), "Nobody knows {this}", "Nobody knows {this}"),
        (Message(""), "", ""),
    ],
)
def test_a_message_is_english_and_keeps_its_german_when_stored(message, english, german):
    for one in (message, Message.restore(message.stored()), copy.deepcopy(message)):
        assert (one, one.render("de")) == (english, german)


def test_codes():
    assert Invalid("Module not found").message.code == "hotel_not_found"
    assert (room(1).code, room(2).code) == ("disk_room_for_a_day", "disk_room_for_days")
    assert Message("{reason}.", reason=opened("A")).code == "nest_opened_on"
    assert Message("Nobody knows this").code is None


def test_any_name_comes_through_as_it_is():
    chance = random.Random(19)
    parts = [
        "{",
        "}",
        "{0}",
        "{day}",
        "`",
        ". ",
        "\\1",
        "ü",
        "\n",
        "1,5",
        "3 May",
        "Disk full",
        '"',
    ]
    for _ in range(200):
        name = "".join(chance.choices(parts, k=chance.randint(1, 6)))
        german = Message.restore(opened(name).stored()).render("de")
        assert german == f"{name}: Loch 4 wurde am 3. Mai geöffnet."


@pytest.mark.parametrize(
    "text", ["Hole 4 at {A} was opened on 3 May.", '{"template":', opened("A").stored()]
)
def test_plain_text_is_kept_whole_whatever_it_looks_like(text):
    assert Message.restore(Message(text).stored()).render("de") == text


@pytest.fixture
def check(tmp_path):
    """What is wrong once the catalogues were updated for a package of this one module."""
    for language in LANGUAGES:
        shutil.copy(FOLDER / f"{language}.po", tmp_path)

    def check(code):
        (tmp_path / "new.py").write_text(f"class Invalid(HiveError): ...\n{code}")
        source = messages.read_source(tmp_path)
        messages.update(source, tmp_path)
        return "\n".join(messages.problems(source, tmp_path))

    return check


@pytest.mark.parametrize(
    ("code", "problem"),
    [
        (
            'raise Invalid("Device not found" if gone else "No bees")',
            "'No bees' has no translation",
        ),
        ('Message.plural("A bee", "{count} bees", 2)', "'A bee' has no translation"),
        ('raise Invalid(f"{name} has flown away")', "new.py:2: use Message(template"),
        ('Message("Hole {number}", hole=1)', "new.py:2: no value for ['number']"),
    ],
)
def test_a_message_that_cannot_be_translated_is_noticed(check, code, problem):
    assert problem in check(code)


def test_a_reworded_message_keeps_its_code_and_must_be_checked(check, tmp_path):
    code = 'Message("{name} reports in again.", name=name)'
    assert check('Message("{device} reports again.", device=name)') == ""
    assert "was reworded" in check(code)
    catalogue = polib.pofile(str(tmp_path / "de.po"))
    entry = catalogue.find("{name} reports in again.")
    assert entry.tcomment == "code: device_reports_again"
    entry.flags = []
    catalogue.save()
    assert "has other placeholders" in check(code)
