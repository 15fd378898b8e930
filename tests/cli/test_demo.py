import re
import subprocess


def test_demo_shows_equal_bearings_without_impulses_and_better_ones_with_them():
    demo = subprocess.run(["robustdoa", "demo", "--seed", "7"], capture_output=True, text=True)
    assert demo.returncode == 0, demo.stderr
    rows = re.findall(r"RMS error.* (\S+) +(\S+)$", demo.stdout, re.MULTILINE)
    (ours_clean, music_clean), *with_impulses = [tuple(map(float, row)) for row in rows]
    assert ours_clean < 1.2 * music_clean < 0.5
    assert len(with_impulses) == 2
    for ours, music in with_impulses:
        assert ours < 0.5
        assert music > 10 * ours
