import inspect

import numpy as np
import pytest
from gnuradio import blocks, gr, robustdoa
from support.flowgraph import Collector, run_to_end
from support.kraken import FREQUENCY_HZ, LINE_RIGHT_30_DEG, RING_LEFT_60_DEG, wave

MHZ = FREQUENCY_HZ / 1e6


def outputs(block, samples, vec_len, ports=(0, 1, 2), graph=None):
    graph = graph or gr.top_block()
    for channel, row in enumerate(samples):
        graph.connect(blocks.vector_source_c(row.tolist(), False, vec_len), (block, channel))
    sinks = {port: blocks.vector_sink_f(1 if port else 360) for port in ports}
    for port, sink in sinks.items():
        graph.connect((block, port), sink)
    run_to_end(graph)
    return [np.reshape(sink.data(), -1 if port else (-1, 360)) for port, sink in sinks.items()]


def test_parameters_have_the_vendor_s_names_and_order():
    names = ["vec_len", "freq", "array_dist", "num_elements", "array_type", "signal_dimension"]
    assert list(inspect.signature(robustdoa.doa_music).parameters)[:6] == names


def test_vector_of_a_million_samples_gives_bin_60():
    block = robustdoa.doa_music(2**20, MHZ, 0.3, 5, "UCA")
    [spectra] = outputs(block, wave(RING_LEFT_60_DEG, 2**20), 2**20, [0])
    assert spectra.argmax(axis=1).tolist() == [60]
    assert spectra.max() == 0
    assert -100 <= spectra.min() < -20


def test_each_of_many_short_vectors_gets_its_own_result():
    # Passing each channel's signal to the next antenna moves the source 72 degrees clockwise.
    samples = np.hstack([wave(np.roll(RING_LEFT_60_DEG, k), 256, k) for k in range(20)])
    expected = [(60 - 72 * k) % 360 for k in range(20)]
    graph, block = gr.top_block(), robustdoa.doa_music(256, MHZ, 0.3, 5, "UCA")
    collector = Collector(graph, block)
    spectra, angles, confidences = outputs(block, samples, 256, graph=graph)
    assert spectra.argmax(axis=1).tolist() == expected
    assert angles == pytest.approx(expected, abs=0.5)
    assert confidences.min() > 0.99
    assert [each["offset"] for each in collector.dicts()] == list(range(0, 20 * 256, 256))
    assert collector.dicts()[0]["azimuths_deg"] == pytest.approx([300], abs=0.5)


@pytest.mark.parametrize(("port", "expected"), [(1, 60), (2, 1)])
def test_any_output_may_be_the_only_one(port, expected):
    block = robustdoa.doa_music(256, MHZ, 0.3)
    [values] = outputs(block, wave(RING_LEFT_60_DEG, 256), 256, [port])
    assert values == pytest.approx([expected], rel=0.01)


@pytest.mark.parametrize(("convention", "angle", "mirror"), [("v1", 330, 210), ("v2", 30, 150)])
def test_line_has_either_sign_and_its_mirror_image(convention, angle, mirror):
    block = robustdoa.doa_music(512, MHZ, 0.5, 4, "ULA", ula_convention=convention)
    [spectrum], angles, _ = outputs(block, wave(LINE_RIGHT_30_DEG, 512), 512)
    assert np.argsort(-spectrum)[:2].tolist() == [angle, mirror]
    assert spectrum[mirror] > -0.1
    assert angles == pytest.approx([angle], abs=0.3)


def test_second_source_has_its_own_peak():
    other = 0.5 * wave(np.roll(RING_LEFT_60_DEG, 2), 512, 1) * np.exp(1j * np.arange(512))
    block = robustdoa.doa_music(512, MHZ, 0.3, 5, "UCA", 2)
    [[spectrum]] = outputs(block, wave(RING_LEFT_60_DEG, 512) + other, 512, [0])
    assert (spectrum.argmax(), 200 + spectrum[200:].argmax()) == (60, 276)


def test_noise_and_bad_samples_have_no_confidence_and_leave_the_angle():
    good = wave(RING_LEFT_60_DEG, 512)
    noise = np.random.default_rng(1).standard_normal((5, 1024)).view(complex)
    samples = np.hstack([good, noise, 0 * good, np.nan * good])
    spectra, angles, confidences = outputs(robustdoa.doa_music(512, MHZ, 0.3), samples, 512)
    assert confidences.tolist() == [1, 0, 0, 0]
    assert angles == pytest.approx([60] * 4, abs=0.5)
    assert spectra.max(axis=1).tolist() == [0] * 4


@pytest.mark.filterwarnings("ignore::gnuradio.robustdoa.GeometryWarning")
def test_setters_take_effect_and_a_wrong_value_changes_nothing():
    block = robustdoa.doa_music(256, 100, 0.9, 5, "ULA")
    block.set_freq(MHZ)
    block.set_array_dist(0.3)
    block.set_array_type("uca")
    with pytest.raises(ValueError, match="MHz"):
        block.set_freq(FREQUENCY_HZ)
    assert outputs(block, wave(RING_LEFT_60_DEG, 256), 256, [0])[0].argmax() == 60


@pytest.mark.parametrize(
    "wrong",
    [
        {"vec_len": 0},
        {"array_dist": 0},
        {"array_type": "ring"},
        {"signal_dimension": 5},
        {"ula_convention": "v3"},
    ],
)
def test_wrong_argument_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        robustdoa.doa_music(**wrong)
