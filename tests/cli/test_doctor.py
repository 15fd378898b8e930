"""Each fault is provoked in an installed copy; where a test can, it runs the printed remedy."""

import re
import shlex
import shutil

import pytest
from support.installation import Installation, fake_config_info, faults


@pytest.fixture
def copy(tmp_path):
    installed = Installation(tmp_path)
    assert installed.robustdoa("register").returncode == 0
    return installed


def assert_mends(copy, remedy, *interpreter):
    doctor = shlex.join(map(str, [*interpreter, copy.command, "doctor"]))
    after = copy.run("sh", "-ec", f"{remedy}\n{doctor}")
    assert after.returncode == 0, after.stdout


def test_copy_that_companion_cannot_see_is_mended_by_registering(tmp_path):
    copy = Installation(tmp_path)
    found = faults(copy.robustdoa("doctor"))
    assert list(found) == ["Companion's Python", "Companion's block path"]
    assert_mends(copy, found["Companion's block path"][1])


@pytest.mark.parametrize(
    ("flag", "answer", "check", "remedy"),
    [
        ("--version", "3.8.2.0", "GNU Radio", "apt install gnuradio"),
        ("--version", "3.10.99.0", "GNU Radio", "cmake --install"),
        ("--pybind", "1.2.3", "pybind11", "cmake --install"),
    ],
)
def test_another_gnuradio_is_named(copy, flag, answer, check, remedy):
    copy.put_first("PATH", fake_config_info(copy.home / "bin", flag, answer))
    found = faults(copy.robustdoa("doctor"))
    assert answer in found[check][0]
    assert remedy in found[check][1]


def test_missing_gnuradio_is_named(copy):
    copy.environment["PATH"] = str(copy.home)
    assert faults(copy.robustdoa("doctor"))["GNU Radio"][1] == "sudo apt install gnuradio"


def test_environment_that_hides_gnuradio_is_opened_to_it(copy):
    copy.run(copy.python, "-m", "venv", "--without-pip", "closed")
    python = copy.home / "closed/bin/python"
    finding, remedy = faults(copy.run(python, copy.command, "doctor"))["interpreter"]
    assert "hides" in finding
    assert_mends(copy, remedy, python)


def test_python_without_gnuradio_is_told_which_one_has_it(copy):
    other = copy.write("other-python", f'#!/bin/sh\nexec {copy.python} -S "$@"')
    other.chmod(0o755)
    copy.write("hook/sitecustomize.py", f"import sys; sys.executable = '{other}'")
    copy.put_first("PYTHONPATH", copy.home / "hook")
    finding, remedy = faults(copy.robustdoa("doctor"))["interpreter"]
    assert finding.startswith(str(other))
    assert remedy.startswith(copy.python)


def test_module_built_for_another_python_is_to_be_rebuilt(copy):
    with open(copy.package / "build_info.py", "a") as facts:
        facts.write('PYTHON_VERSION = "3.7"\n')
    finding, remedy = faults(copy.robustdoa("doctor"))["interpreter"]
    assert "3.7" in finding
    assert f"--prefix '{copy.prefix}'" in remedy


def test_numpy_on_pythonpath_is_taken_off_it(copy):
    copy.write("other/numpy/__init__.py", "__version__ = '9.0.0'")
    copy.put_first("PYTHONPATH", copy.home / "innocent")
    copy.put_first("PYTHONPATH", copy.home / "other")
    finding, remedy = faults(copy.robustdoa("doctor"))["NumPy"]
    assert "9.0.0" in finding
    assert remedy == f"export PYTHONPATH={copy.home}/innocent"
    assert_mends(copy, remedy)


def test_numpy_of_the_user_that_crashes_is_to_be_uninstalled(copy):
    site = copy.run(copy.python, "-m", "site", "--user-site").stdout.strip()
    copy.write(f"{site}/numpy/__init__.py", "import os; os.kill(os.getpid(), 9)")
    finding, remedy = faults(copy.robustdoa("doctor"))["NumPy"]
    assert site in finding
    assert remedy.endswith(f"{copy.python} -m pip uninstall -y numpy")


def test_bindings_of_another_pybind11_abi_are_named(copy):
    (library,) = copy.package.glob("bindings/doa_estimator.*.so")
    library.write_bytes(re.sub(rb"(__pybind11_internals_v)\d", rb"\g<1>0", library.read_bytes()))
    found = faults(copy.robustdoa("doctor"))
    assert "ABI v0" in found["pybind11"][0]
    assert "unknown base type" in found["module"][0]


def test_module_that_does_not_import_still_has_a_doctor_and_a_version(copy):
    for library in copy.prefix.rglob("libgnuradio-robustdoa*"):
        library.unlink()
    demo = copy.robustdoa("demo")
    assert demo.returncode == 1
    assert "robustdoa doctor" in demo.stdout
    assert "Traceback" not in demo.stdout
    assert "libgnuradio-robustdoa" in faults(copy.robustdoa("doctor"))["module"][0]
    assert re.fullmatch(r"robustdoa \d+\.\d+\.\d+\n", copy.robustdoa("--version").stdout)


def test_missing_library_is_named_by_its_package(copy):
    copy.write("hook/sitecustomize.py", "import sys; sys.modules['scipy'] = None")
    copy.put_first("PYTHONPATH", copy.home / "hook")
    assert faults(copy.robustdoa("doctor"))["libraries"][1] == "sudo apt install python3-scipy"


def test_stale_package_and_blocks_that_win_are_moved_out_of_the_way(copy):
    copy.write("old/gnuradio/robustdoa/__init__.py", "")
    copy.put_first("PYTHONPATH", copy.home / "old")
    stale = copy.write("stale/robustdoa_doa_estimator.block.yml", "id: robustdoa_doa_estimator")
    copy.environment["GR_CONF_GRC_GLOBAL_BLOCKS_PATH"] = str(stale.parent)
    found = faults(copy.robustdoa("doctor"))
    assert "another copy" in found["Companion's Python"][0]
    assert str(stale) in found["Companion's block path"][0]
    assert_mends(copy, "\n".join(remedy for _, remedy in found.values()))


def test_lost_block_definitions_are_to_be_installed_again(copy):
    shutil.rmtree(copy.prefix / "share")
    assert "cmake --install" in faults(copy.robustdoa("doctor"))["Companion's block path"][1]
