import random
import re
from collections import Counter
from string import Formatter

import pytest

from hivehive.core.wording import LANGUAGES, code_of, translate, translation
from hivehive.core.wording.phrasebook import phrases, phrases_for
from tests.support.sentences import VALUE, sentences, sentences_in

# Modules whose sentences no page shows, or that bring their own translations.
NOT_SHOWN = (
    # The command line, and what stops a start.
    "cli/",
    "simulate/",
    "server.py",
    "settings.py",
    "hotels/folder_import.py",
    "core/config.py",
    "core/migrations/",
    "core/drives.py",
    "devices/light_meter/mirror.py",
    "upkeep/disk/drives.py",
    "devices/highfive/importing/",
    "vision/quality.py",
    "web/mdns.py",
    "web/tls.py",
    # What programs and programmers read.
    "devices/loggers/reading/makers.py",
    "devices/light_meter/protocol.py",
    "devices/light_meter/simulator/",
    "records/tables.py",
    "reports/camtrap.py",
    "upkeep/health.py",
    "alerts/prometheus.py",
    "upkeep/setup/support.py",
    "web/openapi.py",
    "web/reference.py",
    # Translated elsewhere.
    "devices/loggers/wire.py",
    "notebook/glossary.py",
)
# The same for single sentences, by their beginning.
NOT_SHOWN_SENTENCES = (
    # Names that a new device gets, and that its owner can change.
    *("My bee hotel", "Greenhouse node", "Light meter", "Simulated light", "Weather station"),
    # What contracts say to devices and scripts only.
    *(f"Image {VALUE} uploaded", "Image not stored", "Module added", "Friendly name updated"),
    *("API key created", "Bearer token", "Authorization header", "The apikey header"),
    # What DuckDB and the light meter say.
    *("Corrupt database", "Too many open", "Could not set lock", "Select the letter"),
    # The API reference.
    *("A page of", "Create one", "Read one", "Change one", "Delete one"),
    *("By role and access mode", f"{VALUE} and up"),
    # Mistakes in a model's declaration.
    *("No plugin has", "Two models have", "Only validators", "Names must be", "An action that"),
    *(f"{VALUE} has two", f"{VALUE} lacks the columns"),
    # The dashboard has texts of its own for these.
    *("It keeps restarting", "Its free memory", "Import from Markdown", "Export all notes"),
    "Count the cards",
)


def lacks_german(sentence):
    """Unless German leaves none of its wording, a phrase must spell out what it leaves open."""
    example = sentence.text.replace(VALUE, "7")
    german = translate(example, "de")
    words = re.sub(r"`.*?`|\(.*?\)", "", example).split()
    runs = (" ".join(words[start : start + 3]) for start in range(len(words) - 2))
    if german != example and not any(re.fullmatch("[a-z ]+", r) and r in german for r in runs):
        return False
    pieces = [piece.strip(" .") for piece in sentence.text.split(VALUE)]
    pattern, longest = ".*".join(map(re.escape, pieces)), max(pieces, key=len)
    fits = re.fullmatch if sentence.whole else re.search
    if any(fits(pattern, text) for text in map(example_of, phrases()) if longest in text):
        return False
    first, _, rest = sentence.text.partition(". ")
    return not rest or any(lacks_german(sentence._replace(text=part)) for part in (first, rest))


def example_of(phrase):
    return phrase.beginning + "".join(f"{n}{gap.until}" for n, gap in enumerate(phrase.gaps, 71))


def test_every_sentence_of_the_station_has_a_phrase():
    found = [one for one in sentences(NOT_SHOWN) if not one.text.startswith(NOT_SHOWN_SENTENCES)]
    assert len(found) > 500
    lacking = [f"{s.place}: {s.text.replace(VALUE, '{}')}" for s in found if lacks_german(s)]
    assert not lacking, "Add these to hivehive/core/wording/phrases:\n" + "\n".join(lacking)


@pytest.mark.parametrize(
    "source",
    [
        'raise Invalid("No bees")',
        'raise Invalid("This photo")',
        'raise Invalid(f"{name} has flown away" if name else "Device not found")',
        'raise Invalid("Device not found. Try to look behind the shed")',
        'raise Invalid(f"Invalid {name}: it has too many legs")',
        'advice = f"Give {name} a new roof."',
    ],
)
def test_a_new_sentence_is_noticed(source):
    assert any(map(lacks_german, sentences_in(source, "new.py", {"Invalid"})))


def test_every_phrase_is_whole_and_can_be_reached():
    assert [code for code, n in Counter(p.code for p in phrases()).items() if n > 1] == []
    for phrase in phrases():
        assert set(phrase.wordings) == set(LANGUAGES), phrase.code
        assert {gap.kind for gap in phrase.gaps} <= {"text", "number", "date", "message"}
        assert all(gap.until for gap in phrase.gaps[:-1]), phrase.code
        assert code_of(example_of(phrase)) == phrase.code
        for language, wording in phrase.wordings.items():
            names = {name for _, name, _, _ in Formatter().parse(wording) if name}
            assert names <= {gap.name for gap in phrase.gaps}, phrase.code
            assert "`" not in translate(example_of(phrase), language), phrase.code


@pytest.mark.parametrize(
    ("english", "german"),
    [
        (
            "Orchard bee 2 at St. Anna at school was sealed between 28 December 2025 and "
            "3 May 2026.",
            "St. Anna at school: Mauerbiene 2 wurde zwischen dem 28. Dezember 2025 und dem "
            "3. Mai 2026 verschlossen.",
        ),
        (
            "temperature_c at Bed 1.5 rose to 36.5, above your limit of 35.",
            "Bed 1.5: Die Temperatur (°C) stieg auf 36,5, über deinen Grenzwert von 35.",
        ),
        (
            "The backup failed. 1,200 photos are missing from /a.b, or cut short.",
            "Die Sicherung ist fehlgeschlagen. In /a.b fehlen 1.200 Fotos, oder sie sind "
            "unvollständig.",
        ),
        (
            "The last backup failed: /mnt/usb cannot be read: Permission denied.",
            "Die letzte Sicherung ist fehlgeschlagen: /mnt/usb lässt sich nicht lesen: "
            "Zugriff verweigert.",
        ),
        (
            "The disk has room: 1.5 GB of 32 GB are free, enough for about 40 days.",
            "Der Speicher hat Platz: 1,5 GB von 32 GB sind frei, genug für etwa 40 Tage.",
        ),
        (
            "'03/04/26' in line 2 may be 2026-04-03 or 2026-03-04; choose the date order: "
            "dmy or mdy",
            "'03/04/26' in Zeile 2 kann der 03.04.2026 oder der 04.03.2026 sein; wähle die "
            "Reihenfolge im Datum",
        ),
        (
            "rpicam-still gave no photo. ERROR: `x` failed",
            "rpicam-still hat kein Foto geliefert. ERROR: „x“ failed",
        ),
        (
            "Line 3: '2' is not a date and time, in the column 'Day' and 'Hour' and 'Min'",
            "Zeile 3: '2' in der Spalte 'Day' und 'Hour' und 'Min' ist kein Datum mit Uhrzeit",
        ),
        ("It says 2026-07-01 13:00 +0530.", "Sie zeigt 01.07.2026 13:00 +0530."),
        ("Nobody knows this or that", "Nobody knows this or that"),
        ("`Disk full` {0} reports again.", "`Disk full` {0} meldet sich wieder."),
    ],
)
def test_messages_that_are_put_together(english, german):
    assert translate(english, "de") == german


def test_a_message_made_of_ever_more_messages_costs_a_bounded_search(monkeypatch):
    looked_up = []
    monkeypatch.setattr(translation, "phrases_for", lambda c: looked_up.append(c) or phrases_for(c))
    message = "".join(f"No photo: Failed to write {n}: No photo: {n}. " for n in range(18))
    assert translate(message, "de").startswith("Kein Foto")
    assert 0 <= len(looked_up) - translation.MAX_LOOKUPS <= translation.MAX_DEPTH


def test_any_name_comes_through_as_it_is():
    chance = random.Random(19)
    parts = ["{", "}", "{0}", "`", ". ", ": ", " at ", "\\1", "ü", "\n", "1,5", "3 May", "Hole 2"]
    for _ in range(200):
        name = "".join(chance.choices(parts, k=chance.randint(1, 6)))
        german = translate(f"Hole 4 at {name} was opened on 3 May.", "de")
        assert german == f"{name}: Loch 4 wurde am 3. Mai geöffnet."
