from random import Random
from urllib.parse import parse_qsl

import pytest

from hivehive.core.errors import Invalid
from hivehive.web.body import MAX_FORM_FIELDS, decode_form


def test_a_form_reads_as_the_standard_library_reads_it():
    chance = Random(1)
    pieces = [b"a", b"mac", b"=", b"=", b"&", b"&", b";", b" ", b"\xff", "ü".encode(), b"+", b"%41"]
    for _ in range(3000):
        form = b"".join(chance.choices(pieces, k=chance.randrange(9)))
        expected = dict(parse_qsl(form.decode(errors="replace"), keep_blank_values=True))
        assert decode_form(form) == expected


def test_a_form_may_have_so_many_fields_and_no_more():
    fields = [f"{number}=x".encode() for number in range(MAX_FORM_FIELDS + 1)]
    assert len(decode_form(b"&".join(fields[1:]))) == MAX_FORM_FIELDS
    with pytest.raises(Invalid, match="more than 100 fields"):
        decode_form(b"&".join(fields))
