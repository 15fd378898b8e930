"""CMake's refusals and its install. `./run try-installs` tries the slower ways."""

import os
import subprocess
import sys

import pytest
from support.installation import SOURCE, Installation, fake_config_info


def refusal(directory, *options, first_on_path=None):
    path = os.pathsep.join(map(str, filter(None, [first_on_path, os.environ["PATH"]])))
    cmake = subprocess.run(
        ["cmake", "-S", SOURCE, "-B", directory / "build", "-Wno-dev", *options],
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert cmake.returncode == 1
    return " ".join(cmake.stderr.split())


@pytest.mark.parametrize("version", ["3.8.2.0", "v3.11.0.0git"])
def test_cmake_refuses_an_unsupported_gnuradio_by_name(tmp_path, version):
    message = refusal(tmp_path, first_on_path=fake_config_info(tmp_path, "--version", version))
    assert f"GNU Radio {version}" in message
    assert "needs GNU Radio 3.10" in message


def test_cmake_refuses_a_mismatched_pybind11_by_name(tmp_path):
    (tmp_path / "pybind11Config.cmake").touch()
    (tmp_path / "pybind11ConfigVersion.cmake").write_text("set(PACKAGE_VERSION 9.9.9)")
    wanted = subprocess.check_output(["gnuradio-config-info", "--pybind"], text=True).strip()
    message = refusal(tmp_path, f"-Dpybind11_DIR={tmp_path}")
    assert f"built with pybind11 {wanted}" in message
    assert "holds pybind11 9.9.9" in message


def test_installed_example_compiles_and_uninstalling_leaves_nothing(tmp_path):
    copy = Installation(tmp_path)
    neighbour = copy.write(copy.package.parent / "other_module/__init__.py", "")
    copy.robustdoa("register")
    grcc = copy.run("grcc", copy.examples / "simulated_bearing.grc")
    assert grcc.returncode == 0, grcc.stdout

    copy.run("cmake", f"-DMANIFEST={copy.manifest}", "-P", SOURCE / "cmake/Uninstall.cmake")
    assert [path for path in copy.prefix.rglob("*") if not path.is_dir()] == [neighbour]
    assert not list(copy.prefix.rglob("*robustdoa*"))


def test_packages_go_where_python_looks_under_the_users_prefix(tmp_path):
    copy = Installation(tmp_path, ".local")
    program = "from gnuradio import robustdoa; print(robustdoa.__version__)"
    version = copy.run(sys.executable, "-c", program).stdout
    assert f"robustdoa {version}" == copy.robustdoa("--version").stdout
