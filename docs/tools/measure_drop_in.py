"""Prints the drop-in's processor time a vector, beside that of the estimate alone."""

import time

import numpy as np
from gnuradio import blocks, gr, robustdoa
from gnuradio.robustdoa.array import Samples

VEC_LEN, VECTORS, RATE_HZ = 2048, 2000, 2.4e6
RING, FREQUENCY_HZ = robustdoa.Array.circular(5, 0.25), 433e6


def estimator_s(samples: Samples) -> float:
    estimator = robustdoa.Estimator(RING, FREQUENCY_HZ, sources=1)
    started = time.process_time()
    for _ in range(VECTORS):
        estimator.estimate(samples)
    return time.process_time() - started


def flowgraph_s(samples: Samples, with_messages: bool) -> float:
    graph, finder = gr.top_block(), robustdoa.doa_music(VEC_LEN, FREQUENCY_HZ / 1e6, 0.25)
    for channel, row in enumerate(samples):
        source = blocks.vector_source_c(row.tolist(), True, VEC_LEN)
        graph.connect(source, blocks.head(row.nbytes, VECTORS), (finder, channel))
    graph.connect(finder, blocks.null_sink(360 * gr.sizeof_float))
    if with_messages:
        graph.msg_connect(finder, "doa", blocks.message_debug(), "store")
    started = time.process_time()
    graph.run()
    return time.process_time() - started


def main() -> None:
    noise = np.random.default_rng(0).standard_normal((5, 2 * VEC_LEN)).view(complex)
    wave = RING.steering(-60, FREQUENCY_HZ) * np.exp(0.3j * np.arange(VEC_LEN))
    samples = (wave + 0.3 * noise).astype(np.complex64)
    alone_s = estimator_s(samples)
    for name, spent_s in (
        ("the estimate alone", alone_s),
        ("a flowgraph with the drop-in", flowgraph_s(samples, False)),
        ("the same, with messages", flowgraph_s(samples, True)),
    ):
        print(
            f"{name:30}{1e6 * spent_s / VECTORS:5.0f} µs a vector, {spent_s / alone_s:4.1f} times "
            f"the estimate, {spent_s * RATE_HZ / (VECTORS * VEC_LEN):.2f} of a core at 2.4 MS/s"
        )


if __name__ == "__main__":
    main()
