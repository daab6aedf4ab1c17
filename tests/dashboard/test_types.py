"""`make lint` runs tsc, and tools/packaging/types/api.test.js shows what that catches."""

from tools.packaging.typecheck import unchecked_files


def test_no_new_script_escapes_the_type_check(tmp_path):
    scripts = {
        "old.js": "",
        "vendor/library.js": "",
        "typed.js": "// @ts-check\n",
        "typed-since.js": "// @ts-check\n",
        "views/new.js": "export {};\n// @ts-check\n",
        "ignoring.js": "// @ts-check\n// @ts-ignore\n",
        "off.js": "// @ts-check\n// @ts-nocheck\n",
    }
    for name, text in scripts.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    problems = unchecked_files(tmp_path, ["old.js", "typed-since.js", "gone.js"])
    named = [problem.split()[0].removeprefix("assets/") for problem in problems]
    assert named == ["ignoring.js", "off.js", "views/new.js", "gone.js", "typed-since.js"]
