"""Bring the gettext catalogues in line with the source: `make messages`.

It adds the templates that are new, drops those that are gone, and says what is left to do. A new
template that resembles one that is gone takes over its code and translation, marked as fuzzy.
"""

import ast
import difflib
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import jinja2
import polib

from hivehive.core.wording import LANGUAGES, Message
from hivehive.core.wording.catalogue import CODE_COMMENT, FOLDER
from hivehive.core.wording.libraries import LIBRARY_TEMPLATES
from hivehive.reports.tables import TABLES

PACKAGE = FOLDER.parents[1]
# The command line speaks English only, so the errors that these raise need no translation.
ENGLISH_ONLY = ("cli/", "simulate/", "server.py", "web/client.py")
_MAKERS = {"Message": 1, "Message.plural": 2}
_WORDS_IN_A_CODE = 6


class Template(NamedTuple):
    text: str
    plural: str = ""


class Source(NamedTuple):
    """The templates that the code uses, and its messages that no catalogue can translate."""

    templates: set[Template]
    faults: list[str]


def read_source(package: Path = PACKAGE) -> Source:
    descriptions = [table.description for table in TABLES.values()]
    descriptions += [column.description for table in TABLES.values() for column in table.columns]
    listed = [*LIBRARY_TEMPLATES, *(Message.of(text).template for text in descriptions)]
    source = Source(set(map(Template, listed)), [])
    texts = {path: path.read_text("utf-8") for path in sorted(package.rglob("*.py"))}
    errors = _error_classes("\n".join(texts.values()))
    for path, text in texts.items():
        name = path.relative_to(package).as_posix()
        _read_python(
            ast.parse(text), name, set() if name.startswith(ENGLISH_ONLY) else errors, source
        )
    for path in package.rglob("*.jinja"):
        source.templates.update(_read_jinja(path.read_text("utf-8")))
    source.templates.difference_update([t for t in source.templates if not _has_words(t.text)])
    return source


def problems(source: Source, folder: Path = FOLDER) -> Iterator[str]:
    yield from source.faults
    for language in LANGUAGES:
        entries = {_template(entry): entry for entry in _open(folder, language)}
        for template in sorted(source.templates):
            if entry := entries.get(template):
                if fault := _fault_of(entry):
                    yield f"{language}.po: {template.text!r} {fault}"
            elif language != "en":
                yield f"{language}.po: {template.text!r} is missing; run `make messages`"


def update(source: Source, folder: Path = FOLDER) -> None:
    for language in LANGUAGES:
        catalogue = _open(folder, language)
        entries = {_template(entry): entry for entry in catalogue}
        gone = {t.text: entries.pop(t) for t in sorted(entries.keys() - source.templates)}
        for template in sorted(source.templates - entries.keys()):
            if similar := difflib.get_close_matches(template.text, gone, 1, cutoff=0.75):
                entries[template] = _entry(template, gone.pop(similar[0]))
            elif language != "en":
                entries[template] = _entry(template, None)
        catalogue[:] = [entries[template] for template in sorted(entries)]
        catalogue.save()


def _open(folder: Path, language: str) -> polib.POFile:
    # Long lines are not wrapped, so that a change to an entry is a change to one line.
    return polib.pofile(str(folder / f"{language}.po"), wrapwidth=0)


def _template(entry: polib.POEntry) -> Template:
    return Template(entry.msgid, entry.msgid_plural)


def _entry(template: Template, earlier: polib.POEntry | None) -> polib.POEntry:
    words = re.findall(r"[a-z]+", re.sub(r"[:!][^{}]*\}", "", template.text).lower())
    entry = polib.POEntry(msgid=template.text, msgid_plural=template.plural)
    entry.tcomment = CODE_COMMENT + "_".join(words[:_WORDS_IN_A_CODE])
    forms = [""]
    if earlier:
        entry.tcomment, entry.flags, forms = earlier.tcomment, ["fuzzy"], _forms(earlier)
    if template.plural:
        entry.msgstr_plural = {0: forms[0], 1: forms[-1]}
    else:
        entry.msgstr = forms[-1]
    return entry


def _forms(entry: polib.POEntry) -> list[str]:
    return list(entry.msgstr_plural.values()) or [entry.msgstr]


def _fault_of(entry: polib.POEntry) -> str | None:
    if not all(_forms(entry)):
        return "has no translation"
    if entry.fuzzy:
        return "was reworded; check its translation and remove `#, fuzzy`"
    wanted = _names(f"{entry.msgid} {entry.msgid_plural}")
    # A translation may leave out a programmer's detail, if its entry says so.
    optional = {flag.removeprefix("omits-") for flag in entry.flags}
    if entry.msgid_plural:
        optional.add("count")
    for form in _forms(entry):
        if _names(form) - optional != wanted - optional:
            return f"has other placeholders than {form!r}"
    return None


def _names(template: str) -> set[str]:
    return set(re.findall(r"(?<!\{)\{(\w+)[^{}]*\}", template))


def _has_words(template: str) -> bool:
    return bool(re.search("[A-Za-z]", re.sub(r"\{\w+[^{}]*\}", "", template)))


def _error_classes(text: str) -> set[str]:
    bases = dict(re.findall(r"^class (\w+)\((\w+)\)", text, re.MULTILINE))
    errors = {"HiveError", "VisionError"}
    while more := {name for name, base in bases.items() if base in errors} - errors:
        errors |= more
    return errors


def _read_python(tree: ast.AST, file: str, errors: set[str], source: Source) -> None:
    constants = {
        node.targets[0].id: node.value
        for node in ast.iter_child_nodes(tree)
        if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name)
    }

    def texts(node: ast.expr) -> Iterator[str]:
        match node:
            case ast.Constant(value=str(text)):
                yield text
            case ast.Name(id=name) if name in constants:
                yield from texts(constants[name])
            case ast.IfExp(body=one, orelse=other):
                yield from (*texts(one), *texts(other))
            case ast.JoinedStr() | ast.BinOp():
                source.faults.append(f"{file}:{node.lineno}: use Message(template, name=value)")

    for call in ast.walk(tree):
        if not isinstance(call, ast.Call) or not call.args:
            continue
        called = ast.unparse(call.func)
        if called in _MAKERS:
            given = {keyword.arg for keyword in call.keywords} | {"count"}
            for forms in zip(*map(texts, call.args[: _MAKERS[called]]), strict=False):
                source.templates.add(Template(*forms))
                if None not in given and (lacking := _names(" ".join(forms)) - given):
                    source.faults.append(f"{file}:{call.lineno}: no value for {sorted(lacking)}")
        elif called.rpartition(".")[2] in errors:
            # Some errors take a code like `timed_out` first.
            said = (text for text in texts(call.args[0]) if not text.isidentifier())
            source.templates.update(map(Template, said))


def _read_jinja(text: str) -> Iterator[Template]:
    tree = jinja2.Environment(extensions=["jinja2.ext.do"]).parse(text)
    for call in tree.find_all(jinja2.nodes.Call):
        if getattr(call.node, "name", None) in ("_", "ngettext"):
            literals = (a.value for a in call.args[:2] if isinstance(a, jinja2.nodes.Const))
            yield Template(*literals)


def main() -> int:
    source = read_source()
    update(source)
    left = list(problems(source))
    print("\n".join(left) or "Every message is translated.")
    return bool(left)


if __name__ == "__main__":
    sys.exit(main())
