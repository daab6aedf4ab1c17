import re

from hivehive.cli import build_parser
from hivehive.settings import Settings
from tests.support.station import REPOSITORY

PAGES = [REPOSITORY / "README.md", *sorted(REPOSITORY.glob("docs/**/*.md"))]
MANUAL = "\n".join(page.read_text() for page in PAGES)


def test_every_command_is_in_the_manual():
    assert [name for name in build_parser()[1].names if f"hivehive {name}" not in MANUAL] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    paths = [page.relative_to(REPOSITORY) for page in PAGES[1:]]
    assert [path for path in paths if f"({path})" not in readme] == []


def anchors(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_no_link_is_broken():
    link = re.compile(r'(?:\]\(|src=")([\w./-]*)(?:#([\w-]+))?[)"]')
    links = [
        (page.parent / path if path else page, anchor)
        for page in PAGES
        for path, anchor in link.findall(page.read_text())
    ]
    assert any(anchor for _, anchor in links)
    assert [target for target, _ in links if not target.exists()] == []
    assert [(to, anchor) for to, anchor in links if anchor and anchor not in anchors(to)] == []


def test_every_setting_that_the_manual_names_exists():
    sections = "|".join(Settings.__struct_fields__)
    named = set(re.findall(rf"`({sections})\.(?!json|csv|py|md|toml|js)(\w+)[` ]", MANUAL))
    assert named
    assert [pair for pair in named if not hasattr(getattr(Settings(), pair[0]), pair[1])] == []
