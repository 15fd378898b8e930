from dataclasses import replace

import numpy as np
import pytest
from gnuradio import blocks, gr, robustdoa
from gnuradio.robustdoa.busy_band import PERIOD_S, busy_scene
from gnuradio.robustdoa.simulator import Scene, Simulator, Source
from scipy import signal

RING, TUNER_HZ, RATE_HZ = robustdoa.Array.circular(5, 0.2), 433.92e6, 2.4e6


def density_db(samples, rate_hz=1e6, bins=1024):
    hz, density = signal.welch(
        samples, rate_hz, "blackmanharris", bins, detrend=False, return_onesided=False
    )
    return hz, 10 * np.log10(density * rate_hz)


@pytest.mark.parametrize("bandwidth_hz", [30e3, 130e3, 600e3])
def test_flat_signal_fills_its_bandwidth_and_ends_there(bandwidth_hz):
    scene = Scene(RING, TUNER_HZ, [Source(0, 0, "flat", 0, bandwidth_hz)], snr_db=np.inf)
    hz, level_db = density_db(Simulator(scene).take(400_000)[0], bins=2048)
    level_db -= 10 * np.log10(1e6 / bandwidth_hz)
    assert abs(level_db[abs(hz) < 0.35 * bandwidth_hz]).max() < 1.5
    assert level_db[abs(hz) > 0.75 * bandwidth_hz].max() < -60


def test_voice_keeps_to_its_channel_and_pauses():
    scene = Scene(RING, TUNER_HZ, [Source(0, 0, "voice")], 100e3, snr_db=np.inf)
    wave = Simulator(scene).take(600_000)[0]
    assert abs(wave) == pytest.approx(1, abs=0.05)
    hz, level_db = density_db(wave, 100e3)
    assert np.mean(10 ** (level_db / 10) * (abs(hz) > 6250)) < 1e-3
    deviation_hz = np.angle(wave[1:] / wave[:-1]) * 100e3 / (2 * np.pi)
    loudness_hz = deviation_hz[:595_000].reshape(-1, 5000).std(axis=1)
    assert loudness_hz.min() < 100
    assert 1200 < loudness_hz.max() < 2500


def test_filter_falls_at_the_edges_and_dc_differs_by_channel():
    scene = Scene(RING, TUNER_HZ, snr_db=0, edge_loss_db=6, dc_offset_db=-6)
    samples = Simulator(scene).take(200_000)
    offsets = samples.mean(axis=1)
    assert abs(offsets) == pytest.approx(0.5, abs=0.02)
    assert np.ptp(np.angle(offsets)) > 1
    hz, level_db = density_db(samples[0] - offsets[0], bins=64)
    assert level_db[abs(hz) < 150e3] == pytest.approx(0, abs=0.3)
    assert level_db[hz == -500e3] == pytest.approx(-6, abs=0.3)


def test_filter_leaves_no_click_between_blocks_or_at_a_change_of_scene():
    scene = Scene(RING, TUNER_HZ, [Source(0, 0, "tone", 400e3)], snr_db=np.inf, edge_loss_db=6)
    simulator = Simulator(scene)
    first = simulator.take(257)
    simulator.scene = replace(scene)
    wave = np.hstack([first, simulator.take(40_000)])[0, 6:]
    assert wave[1:] / wave[:-1] == pytest.approx(np.exp(0.8j * np.pi), abs=1e-4)


@pytest.mark.parametrize("seed", range(2))
def test_each_lone_signal_is_on_the_air_at_its_frequency_and_azimuth(seed):
    scene = busy_scene(RING, TUNER_HZ, sample_rate_hz=240e3, seed=seed, impulse_rate=0)
    samples = Simulator(scene, seed).take(round(PERIOD_S * 240e3))
    assert abs(samples.view(np.float32)).max() < 0.99 * 10 ** (scene.full_scale_db / 20)
    spectra, hz = np.fft.fft(samples), np.fft.fftfreq(samples.shape[1], 1 / 240e3)
    offsets_hz = [source.offset_hz for source in scene.sources]
    for source in (s for s in scene.sources if offsets_hz.count(s.offset_hz) == 1):
        inside = spectra[:, abs(hz - source.offset_hz) < 0.3 * source.bandwidth_hz]
        beams = RING.steering(range(360), TUNER_HZ).conj().T @ inside
        error_deg = np.argmax(np.linalg.norm(beams, axis=1)) - source.azimuth_deg
        assert abs((error_deg + 180) % 360 - 180) < 4, source


def test_hopper_is_on_one_frequency_at_a_time_from_one_azimuth():
    scene = busy_scene(RING, TUNER_HZ)
    hops = [index for index, source in enumerate(scene.sources) if source.bandwidth_hz == 20e3]
    assert len({scene.sources[index].offset_hz for index in hops}) == 5
    assert len({scene.sources[index].azimuth_deg for index in hops}) == 1
    is_on = Simulator(scene).take_with_truth(480_000).waveforms[hops] != 0
    assert is_on.sum(axis=0).max() == 1
    assert is_on.mean(axis=1) == pytest.approx(0.2, abs=0.01)


def test_band_keeps_clear_of_given_sources_and_within_a_lines_sector():
    own = Source(10, 0, "flat", 300e3, 200e3)
    for seed in range(20):
        first, *band = busy_scene(
            robustdoa.Array.linear(4, 0.3), TUNER_HZ, [own], seed=seed
        ).sources
        assert first == own
        assert all(abs(s.offset_hz - 300e3) > 100e3 + s.bandwidth_hz / 2 for s in band)
        assert all(-90 <= s.azimuth_deg <= 90 for s in band)


def test_block_plays_the_band_and_keeps_it_when_its_own_sources_change():
    block = robustdoa.array_simulator(RING, TUNER_HZ, RATE_HZ, busy_band=True, seed=4)
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(5)]
    for channel, sink in enumerate(sinks):
        graph.connect((block, channel), blocks.head(8, 20_000), sink)
    graph.run()
    scene = busy_scene(RING, TUNER_HZ, seed=4)
    assert np.array_equal([sink.data() for sink in sinks], Simulator(scene, 4).take(20_000))
    block.set_azimuths_deg([33])
    assert block.scene.azimuths_deg == [33, *scene.azimuths_deg]


@pytest.mark.parametrize("fields", [{"snr_db": np.inf}, {"coherent": True}, {"edge_loss_db": -1}])
def test_impossible_band_is_refused(fields):
    with pytest.raises(ValueError, match=next(iter(fields))):
        busy_scene(RING, TUNER_HZ, **fields)
