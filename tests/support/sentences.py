"""Finding the sentences in the station's source that a page may show."""

import ast
import re
from typing import NamedTuple

from tests.support.station import REPOSITORY

PACKAGE = REPOSITORY / "hivehive"
VALUE = "\0"  # Stands for what an f-string puts in.

# Besides errors, these take messages.
_SAYING = {"Finding", "Question", "report", "note"}
_SQL = re.compile(
    r"\b(SELECT|INSERT|UPDATE|DELETE|CREATE|FROM|WHERE|JOIN|SET|AND|AS|IS|BY|NULLS?)\b"
)
_SENTENCE = re.compile(r"[A-Z\0]\S*( \S+)* [a-z]{2,}\S* .*[a-z\0].*")
_NOT_FOR_PAGES = re.compile(r"log\.\w+|re\.\w+|(\w+\.)?(Meta|Rule|Message|Done)|.*jobs\.add")


class Sentence(NamedTuple):
    """One that is not `whole` may be a part from which a message is put together."""

    text: str
    place: str
    whole: bool


def sentences(skipped):
    """Of all modules but those whose path in the package begins with one of `skipped`."""
    paths = {path.relative_to(PACKAGE).as_posix(): path for path in sorted(PACKAGE.rglob("*.py"))}
    sources = {name: path.read_text() for name, path in paths.items()}
    takers = _SAYING | _error_classes("\n".join(sources.values()))
    for name, source in sources.items():
        if not name.startswith(skipped):
            yield from sentences_in(source, name, takers)


def sentences_in(source, name, takers):
    waiting = [(ast.parse(source), False)]
    while waiting:
        node, is_taken = waiting.pop()
        if (text := _text_of(node)) is not None:
            is_prose = " " in text and re.search("[a-z]{2}", text) and not _SQL.search(text)
            if is_prose and (is_taken or _SENTENCE.fullmatch(text)):
                yield Sentence(text, f"{name}:{node.lineno}", is_taken)
        elif isinstance(node, ast.Call):
            called = ast.unparse(node.func)
            if not _NOT_FOR_PAGES.fullmatch(called):
                takes = called.rpartition(".")[2] in takers
                waiting += [(argument, takes) for argument in node.args]
                waiting += [(other, False) for other in (node.func, *node.keywords)]
        elif not _is_documentation(node):
            keeps = is_taken and isinstance(node, ast.IfExp)
            waiting += [(child, keeps) for child in ast.iter_child_nodes(node)]


def _text_of(node):
    if isinstance(node, ast.JoinedStr):
        return "".join(_text_of(part) or VALUE for part in node.values)
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def _is_documentation(node):
    """A docstring, or the title of a group of routes."""
    if isinstance(node, ast.Assign):
        return node.col_offset == 4 and ast.unparse(node.targets[0]) == "title"
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _error_classes(source):
    bases = dict(re.findall(r"^class (\w+)\((\w+)\)", source, re.MULTILINE))
    errors = {"HiveError", "VisionError"}
    while more := {name for name, base in bases.items() if base in errors} - errors:
        errors |= more
    return errors
