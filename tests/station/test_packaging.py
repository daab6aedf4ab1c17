import zipfile

from tools.packaging.executable import foreign_parts


def machine_code(machine):
    return b"\x7fELF".ljust(18, b"\0") + machine.to_bytes(2, "little")


def test_only_aarch64_and_pure_python_pass_for_a_pi(tmp_path):
    arm = ".deps/a-1-cp311-abi3-manylinux2014_aarch64.manylinux_2_17_aarch64.whl"
    with zipfile.ZipFile(tmp_path / "pi.pex", "w") as archive:
        archive.writestr(f"{arm}/good.so", machine_code(183))
        archive.writestr(".deps/b-1-py3-none-any.whl/good.py", "")
        archive.writestr(".deps/b-1-py3-none-any.whl/hidden.so", machine_code(62))
        archive.writestr(".deps/c-1-cp311-cp311-manylinux_2_28_x86_64.whl/c.py", "")
    assert foreign_parts(tmp_path / "pi.pex") == [
        ".deps/b-1-py3-none-any.whl/hidden.so",
        "c-1-cp311-cp311-manylinux_2_28_x86_64.whl",
    ]
