import string
from random import Random

import pytest

from hivehive.core.errors import Invalid
from hivehive.core.text import decode_text

TABLE = "Zeit;Außen (°C);Böe;PAR (µmol/m²)\r\n13.05.2026 8:00;1,5;2;7\r\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_file_reads_the_same_however_it_was_saved(encoding):
    assert decode_text(TABLE.encode(encoding)) == TABLE


def test_utf_8_is_never_taken_for_something_else():
    random = Random(1)
    for _ in range(200):
        password = "".join(random.choices(string.ascii_letters + "0123!$%&§#*äöüß€", k=20))
        text = f'[mqtt]\npassword = "{password}"\n'
        assert decode_text(text.encode(random.choice(["utf-8", "utf-8-sig"]))) == text


def test_another_code_page_has_to_be_named():
    content = "time,Высота\n2026-05-13,1".encode("cp1251")
    with pytest.raises(Invalid, match="save it as UTF-8"):
        decode_text(content)
    assert "Высота" in decode_text(content, "cp1251")
