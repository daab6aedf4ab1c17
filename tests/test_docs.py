import re

from hivehive.cli import build_parser
from hivehive.settings import Settings
from tests.support.station import REPOSITORY

PAGES = [REPOSITORY / "README.md", *sorted(REPOSITORY.glob("docs/*.md"))]
MANUAL = "\n".join(page.read_text() for page in PAGES)


def test_every_command_is_in_the_manual():
    assert [name for name in build_parser()[1].names if f"hivehive {name}" not in MANUAL] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_no_link_is_broken():
    links = [(p, link) for p in PAGES for link in re.findall(r"\]\(([\w./-]+)[#)]", p.read_text())]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_every_setting_that_the_manual_names_exists():
    sections = "|".join(Settings.__struct_fields__)
    named = set(re.findall(rf"`({sections})\.(?!json|csv|py|md|toml|js)(\w+)[` ]", MANUAL))
    assert named
    assert [pair for pair in named if not hasattr(getattr(Settings(), pair[0]), pair[1])] == []
