"""Prints the calibration's figures in docs/how-it-works/stages.md, and Apply Calibration's cost.

./run python docs/tools/measure_calibration.py
"""

import functools
import itertools
import time
from collections.abc import Callable

import numpy as np
from gnuradio import blocks, gr, robustdoa
from gnuradio.robustdoa.calibration import Calibration
from gnuradio.robustdoa.calibration.measurement import Setup
from gnuradio.robustdoa.simulator import Scene, Simulator, Source

CHANNELS, FREQUENCY_HZ, RATE_HZ = 5, 433.92e6, 2.4e6
ARRAY = robustdoa.Array.circular(CHANNELS, 0.25)
SNAPSHOTS, SEEDS, STREAM_S = 4096, 20, 10


def worst_errors_deg(waveform: str, kind: str) -> tuple[float, float]:
    """Ours, and that of a plain correlation with channel 0, over all channels and trials."""
    errors = []
    pilot = Source(70, waveform=waveform, offset_hz=20e3)
    for seed, impulse_db in itertools.product(range(SEEDS), (3, 20, 40)):
        impulses = {"impulse_rate": 0.01, "impulse_db": impulse_db, "impulse_kind": kind}
        scene = Scene(ARRAY, FREQUENCY_HZ, [pilot], snr_db=20, phase_error_deg=90, **impulses)
        simulator = Simulator(scene, seed)
        samples, truth = simulator.take(SNAPSHOTS), simulator.channel_gains
        ours = 1 / Setup(ARRAY, 70, FREQUENCY_HZ).measure(samples).calibration.corrections
        plain = samples @ samples[0].conj() / ARRAY.steering(70, FREQUENCY_HZ)[:, 0]
        ratios = np.array([ours, plain]) / truth
        errors.append(abs(np.angle(ratios / ratios[:, :1], deg=True)).max(axis=1))
    return tuple(np.max(errors, axis=0))


def worst_delay_error_samples() -> float:
    """With noise across 0.8 of the band, and impulses that strike all channels at once."""
    errors, frequencies = [], np.fft.fftfreq(SNAPSHOTS)
    for seed, impulse_db in itertools.product(range(SEEDS), (3, 20, 40)):
        rng = np.random.default_rng(seed)
        draws = rng.standard_normal((CHANNELS + 2, 2 * SNAPSHOTS)).view(complex)
        delays = np.r_[0, rng.uniform(-3, 3, CHANNELS - 1)]
        spectrum = np.fft.fft(draws[0]) * (abs(frequencies) < 0.4) / np.sqrt(0.8)
        samples = np.fft.ifft(spectrum * np.exp(-2j * np.pi * np.outer(delays, frequencies)))
        impulses = 10 ** (impulse_db / 20) * draws[1] * (rng.random(SNAPSHOTS) < 0.01)
        found = Setup().measure(samples + 0.1 * draws[2:] + impulses).calibration
        errors.append(abs(found.exact_delays_samples - delays).max())
    return max(errors)


def share_of_a_core(make_ports: Callable[[], list[tuple]]) -> float:
    """Of a whole flowgraph: null sources, the given (block, port) a channel, and null sinks."""
    graph, size, ports = gr.top_block(), gr.sizeof_gr_complex, make_ports()
    for port in ports:
        head = blocks.head(size, int(STREAM_S * RATE_HZ))
        graph.connect(blocks.null_source(size), head, port, blocks.null_sink(size))
    start_s = time.process_time()
    graph.run()
    return (time.process_time() - start_s) / STREAM_S


def stock_multipliers() -> list[tuple]:
    return [(blocks.multiply_const_cc(1j), 0) for _ in range(CHANNELS)]


def our_block(fraction: float) -> list[tuple]:
    fractions = [0] + [fraction] * (CHANNELS - 1)
    errors = [1] * CHANNELS, [10] * CHANNELS, range(CHANNELS)
    calibration = Calibration(*errors, fractions_samples=fractions)
    block = robustdoa.apply_calibration(CHANNELS, calibration)
    return [(block, channel) for channel in range(CHANNELS)]


def main() -> None:
    kinds = ("element", "snapshot", "directional")
    for waveform, kind in itertools.product(("gaussian", "tone"), kinds):
        ours, plain = worst_errors_deg(waveform, kind)
        print(f"{waveform:9} {kind:12} worst phase error {ours:.2f} deg; plain {plain:.1f} deg")
    print(f"worst delay error {worst_delay_error_samples():.4f} samples")
    stock = share_of_a_core(stock_multipliers)
    for name, fraction in (("whole delays", 0), ("fractions", 0.3)):
        ours = share_of_a_core(functools.partial(our_block, fraction))
        print(f"Apply Calibration, {name}: {ours:.3f} of a core, {ours / stock:.1f} times stock")


if __name__ == "__main__":
    main()
