import numpy as np
import pytest
from gnuradio.robustdoa import Array
from gnuradio.robustdoa.simulator import Scene, Simulator, Source
from gnuradio.robustdoa.study.music import Music

ONE_METRE_HZ = 299_792_458.0
RING, LINE = Array.circular(5, 0.3), Array.linear(6, 0.5)


def test_worked_phases_give_their_azimuth():
    snapshot = np.exp(1j * np.deg2rad([[0], [-126.27], [-152.66], [-42.71], [51.64]]))
    music = Music(RING, ONE_METRE_HZ, 1)
    result = music.estimate(snapshot)
    assert result.azimuths_deg == pytest.approx([300], abs=0.01)
    assert music.grid_deg[result.spectrum_db == 0] == pytest.approx([300])


@pytest.mark.parametrize(("array", "truth_deg"), [(RING, [100.13, 359.9]), (LINE, [-20.1, 33.37])])
def test_peaks_are_placed_between_grid_points(array, truth_deg):
    scene = Scene(array, ONE_METRE_HZ, [Source(azimuth) for azimuth in truth_deg], snr_db=60)
    found = Music(array, ONE_METRE_HZ, 2).estimate(Simulator(scene).take(500)).azimuths_deg
    assert sorted(found) == pytest.approx(truth_deg, abs=0.01)


@pytest.mark.parametrize("value", [0, np.nan, np.inf])
def test_useless_samples_give_no_bearing(value):
    assert Music(RING, ONE_METRE_HZ, 1).estimate(np.full((5, 9), value)).azimuths_deg.size == 0


def test_too_many_sources_are_refused():
    with pytest.raises(ValueError, match="1 to 4 sources, not 5"):
        Music(RING, ONE_METRE_HZ, 5)
