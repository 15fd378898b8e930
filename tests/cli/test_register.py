from pathlib import Path

import pytest
from support.installation import Installation


def settings_of(copy):
    directory = copy.run("gnuradio-config-info", "--userprefsdir").stdout.strip()
    return Path(directory) / "config.conf"


def block_path(copy):
    """As GNU Radio itself reads it."""
    program = (
        "from gnuradio import gr; print(gr.prefs().get_string('grc', 'local_blocks_path', ''))"
    )
    return copy.run(copy.python, "-c", program).stdout.strip().split(":")


@pytest.mark.parametrize(
    ("before", "own_paths"),
    [
        ("# mine\n[log]\nlog_level = off\n[grc]\ncanvas_font_size = 9\n", []),
        ("[grc]\nlocal_blocks_path = /a:/b # mine\n[log]\nlog_level = off\n", ["/a", "/b"]),
        ("[grc]\r\nlocal_blocks_path = /a\r\n", ["/a"]),
        ("[log]\nlog_level = off", []),
    ],
)
def test_the_users_settings_outlast_registering_and_removing(tmp_path, before, own_paths):
    copy = Installation(tmp_path)
    settings = copy.write(settings_of(copy), before)
    copy.robustdoa("register")
    assert "Nothing" in copy.robustdoa("register").stdout
    assert block_path(copy) == [*own_paths, f"{copy.prefix}/share/gnuradio/grc/blocks"]
    copy.robustdoa("register", "--remove")
    assert settings.read_text().splitlines()[: len(before.splitlines())] == before.splitlines()
    assert "robustdoa" not in settings.read_text()
    assert copy.run(copy.python, "-c", "from gnuradio import robustdoa").returncode == 1


def test_a_second_copy_takes_the_place_of_the_first(tmp_path):
    for prefix in ("first", "second"):
        copy = Installation(tmp_path, prefix)
        copy.robustdoa("register")
    assert block_path(copy) == [f"{tmp_path}/second/share/gnuradio/grc/blocks"]
    found = copy.run(copy.python, "-c", "from gnuradio import robustdoa; print(robustdoa.__file__)")
    assert found.stdout.startswith(f"{tmp_path}/second/")


def test_prefix_that_the_settings_cannot_hold_is_refused(tmp_path):
    copy = Installation(tmp_path, "number#1")
    assert "without : or #" in copy.robustdoa("register").stdout
    assert not settings_of(copy).exists()
