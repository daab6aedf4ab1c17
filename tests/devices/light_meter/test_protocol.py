import random
from datetime import UTC, datetime

import pytest
from msgspec.structs import replace

from hivehive.devices.light_meter.manifest import LAYOUTS, is_whole_row
from hivehive.devices.light_meter.protocol import (
    MAX_LINE_BYTES,
    LineSplitter,
    SampleParser,
    Setup,
    parse_setup,
)
from hivehive.devices.light_meter.simulator import MeterMemory

NOW = datetime(2026, 7, 1, tzinfo=UTC)
UNSPECIFIC = Setup("Q1", "2150", "4.003", 125, 125, "freerun", "A")


def numbers(setup, line):
    sample = SampleParser(setup).parse(line, NOW)
    return sample and (sample.value, sample.temp_c, sample.vin)


def random_unit(rng):
    return MeterMemory(
        averaging=rng.randint(1, 65535),
        is_polled=rng.random() < 0.5,
        tag=rng.choice("AFZ"),
        preamble=rng.choice(["", "$LITE", "Q7", "(.*"]),
        sends_temperature=rng.random() < 0.5,
        sends_voltage=rng.random() < 0.5,
    )


def mutated(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 6)):
        at = rng.randrange(len(data) + 1)
        junk = rng.choice([b"", b",", b"\r", b"\n", b"-", b'"', b"=", b"9" * 600, rng.randbytes(3)])
        data[at : at + rng.randint(0, 4)] = junk
    return bytes(data)


@pytest.mark.parametrize(
    ("changes", "line", "expected"),
    [
        ({}, "0.010157, 25.19, 7.515", ("0.010157", "25.19", "7.515")),
        ({}, "$LITE-0.00000012, -3.50", ("-0.00000012", "-3.50", "")),
        ({}, "12.5, 7.494", ("12.5", "", "7.494")),
        ({"mode": "polled"}, "A,0.010048, 24.36, 7.494", ("0.010048", "24.36", "7.494")),
        ({"mode": "polled"}, "A0.010048", ("0.010048", "", "")),
        ({"mode": "polled"}, "B,0.010048", None),
        ({"preamble": "Q7"}, "Q71.5", ("1.5", "", "")),
        ({"preamble": "$LITE"}, "1.5", None),
        ({"sends_temperature": True, "sends_voltage": True}, "25.19, 7.515", None),
        ({}, "7799", None),
        ({}, "nan", None),
        ({}, "1.5e9", None),
        ({}, "١.٥", None),
    ],
)
def test_lines(changes, line, expected):
    assert numbers(replace(UNSPECIFIC, **changes), line) == expected


def test_a_dump_without_its_tail_still_identifies_the_unit():
    dump = "100,9600,1.0,QSP, deck,E,4.003,G,H,=serial 123456   ,1.0,0.0,7.5,1,B\r\n"
    setup = parse_setup(dump + MeterMemory(adc_rate_hz=250).menu())
    assert setup == Setup(
        "serial 123456", "QSP deck", "4.003", 100, 250, "polled", "B", None, True, True
    )
    assert parse_setup(MeterMemory().menu()).sensor_id == "SIM0001"
    assert parse_setup(dump) is None


def test_samples_alone_come_through_however_the_bytes_are_cut():
    rng = random.Random(6)
    for _ in range(200):
        unit = random_unit(rng)
        parser, splitter = SampleParser(parse_setup(unit.dump() + unit.menu())), LineSplitter()
        values = [round(rng.uniform(-5, 3000), 6) for _ in range(5)]
        chatter = [unit.banner(), unit.menu(), unit.dump(), unit.sampling_notice(), "125\r\n"]
        prefix = f"{unit.tag}," if unit.is_polled else ""
        stream = "".join(rng.choice(chatter) + prefix + unit.sample(v) for v in values).encode()
        lines = []
        while stream:
            cut = rng.randint(1, 200)
            lines, stream = lines + splitter.feed(stream[:cut]), stream[cut:]
        samples = [sample for line in lines if (sample := parser.parse(line, NOW))]
        assert [float(sample.value) for sample in samples] == values


def test_damaged_bytes_never_raise_or_spoil_a_row():
    rng, accepted = random.Random(6), 0
    for _ in range(1000):
        unit = random_unit(rng)
        text = mutated(rng, (unit.dump() + unit.menu()).encode()).decode("ascii", "replace")
        if (setup := parse_setup(text)) is None:
            continue
        assert setup.sample_period_s > 0
        prefix = f"{unit.tag}," if unit.is_polled else ""
        data = mutated(rng, (prefix + unit.sample(rng.uniform(-9, 9))).encode() * 4)
        for line in LineSplitter().feed(data):
            assert len(line) <= MAX_LINE_BYTES + 1
            if sample := SampleParser(setup).parse(line, NOW):
                accepted += 1
                assert abs(float(sample.value)) < 1e12
                for layout in LAYOUTS.values():
                    row = layout.sample_row(sample)
                    assert is_whole_row(row) and row.count(b",") == layout.header.count(b",")
    assert accepted > 1000


def test_an_endless_line_is_bounded_and_is_no_sample():
    splitter = LineSplitter()
    assert splitter.feed(b"1.5" + b" " * 10**6) == []
    endless, after = splitter.feed(b"\r\n2.5\r\n")
    assert len(endless) == MAX_LINE_BYTES + 1
    assert (numbers(UNSPECIFIC, endless), after) == (None, "2.5")
