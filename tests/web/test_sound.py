import numpy as np
import pytest
from gnuradio.robustdoa.web.sound import Demodulator

RATE_HZ = 48e3
TURNS = 2 * np.pi * 1000 * np.arange(24000) / RATE_HZ


@pytest.mark.parametrize(
    ("mode", "samples"),
    [("nfm", np.exp(2.5j * np.sin(TURNS))), ("am", 0.01 * (1 + 0.5 * np.cos(TURNS)) + 0j)],
    ids=["2.5 kHz of deviation", "half depth"],
)
def test_a_tone_comes_out_at_its_pitch_and_half_scale_across_uneven_pieces(mode, samples):
    demodulate = Demodulator(mode, RATE_HZ)
    sound = np.concatenate([demodulate(piece) for piece in np.split(samples, [7001, 15002])])
    assert len(sound) == demodulate.rate_hz / 2
    spectrum = abs(np.fft.rfft(sound[1200:] / 2**15)) / 2400
    assert np.argmax(spectrum) * demodulate.rate_hz / 4800 == 1000
    assert spectrum.max() == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("mode", ["nfm", "am"])
def test_bad_samples_give_no_lasting_fault(mode):
    demodulate = Demodulator(mode, RATE_HZ)
    demodulate(np.full(100, np.nan, np.complex64))
    assert demodulate((2 + np.cos(TURNS)) * np.exp(1j * np.sin(TURNS)))[-100:].any()
