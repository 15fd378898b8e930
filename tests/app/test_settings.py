import json
import stat
from pathlib import Path

import pytest
from gnuradio.robustdoa.app.service import lasting_token
from gnuradio.robustdoa.app.settings import read_settings, write_settings

SAMPLE = Path(__file__).parents[1] / "formats" / "samples" / "station-v1.json"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_version_1_opens_as_any_editor_saves_it_and_is_written_back_whole(encoding, tmp_path):
    path = tmp_path / "station.json"
    path.write_text(SAMPLE.read_text(), encoding, newline="\r\n")
    settings = read_settings(path)
    assert settings.antennas().positions_m[0].tolist() == [0.5, 0, 0]
    write_settings(path, settings)
    assert json.loads(path.read_text()) == json.loads(SAMPLE.read_text())


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, '"version": 1, not 2'),
        ({"format": "other"}, "robustdoa-station"),
        ({"frequency": 1e8}, "cannot set 'frequency', only .*frequency_hz"),
        ({"frequency_hz": 433.92}, "24 to 1766 MHz"),
        ({"gain_db": "high"}, "gain_db"),
        ({"kraken": {"prot": 2}}, "kraken cannot set 'prot'"),
        ({"source": "recording"}, "recording must be a path"),
        ({"array": {"shape": "ring", "elements": 5, "spacing_m": 1}}, "only .*radius_m"),
        ({"array": {"shape": "line", "elements": 10**6, "spacing_m": 1}}, "elements"),
        ({"open_maps": "no"}, "true or false"),
    ],
)
def test_a_wrong_file_is_named_with_the_cause(change, cause, tmp_path):
    path = tmp_path / "station.json"
    path.write_text(json.dumps(json.loads(SAMPLE.read_text()) | change))
    with pytest.raises(ValueError, match=f"station.json: .*{cause}"):
        read_settings(path)


def test_the_token_is_private_and_outlives_a_restart(tmp_path):
    token = lasting_token(tmp_path / "one")
    assert token == lasting_token(tmp_path / "one") != lasting_token(tmp_path / "other")
    assert stat.S_IMODE((tmp_path / "one").stat().st_mode) == 0o600
