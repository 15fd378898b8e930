from gnuradio.robustdoa.display.screen import has_screen
from support.display import virtual_display


def test_screen_is_found_although_qt_warns(monkeypatch, tmp_path):
    monkeypatch.delenv("XDG_RUNTIME_DIR", raising=False)  # as in a container, or under sudo
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    with virtual_display() as display:
        monkeypatch.setenv("DISPLAY", display)
        assert has_screen()
