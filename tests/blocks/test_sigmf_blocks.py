import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pmt
import pytest
import sigmf
from gnuradio import blocks, gr, robustdoa
from gnuradio.robustdoa.formats.readers import open_recording
from gnuradio.robustdoa.formats.recording import RecordingWarning
from gnuradio.robustdoa.simulator import Scene, Simulator, Source
from support.flowgraph import (
    Collector,
    Feeder,
    connect_samples,
    gap_tag,
    messages_from,
    post,
    run_to_end,
    running,
    tag,
    time_tag,
    wait_until,
)
from support.recordings import encode, noise, write_sigmf
from support.tags import listed

RING = robustdoa.Array.circular(3, 0.2)
EVENTS = [
    tag(0, "rx_freq", 433e6),
    tag(0, "rx_rate", 1000.0),
    time_tag(0, 1_700_000_000, 0.25),
    time_tag(500, 1_700_000_000, 0.75),  # follows on
    tag(700, "rx_freq", 433e6),  # no change
    tag(1000, "rx_freq", 450e6),
    gap_tag(2100, 400),
    gap_tag(3000),
    time_tag(4000, 1_700_000_100),
]


def record(path, samples, tags=(), array=RING, **options):
    graph, sink = gr.top_block(), robustdoa.sigmf_sink(path, array, **options)
    connect_samples(graph, sink, samples, tags)
    run_to_end(graph)
    return sink


def replay(source, count=10**9):
    """The samples, and the last channel's tags as (offset, key, value)."""
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(source.channels())]
    for channel, sink in enumerate(sinks):
        graph.connect((source, channel), blocks.head(8, count), sink)
    run_to_end(graph)
    tags = [(t.offset, str(t.key), pmt.to_python(t.value)) for t in sinks[-1].tags()]
    return np.array([sink.data() for sink in sinks], np.complex64), tags


def test_the_sigmf_package_validates_and_reads_a_recording(tmp_path):
    samples = noise(3, 5000)
    [path] = record(tmp_path / "a.b", samples, EVENTS, description='"Dach"\nü').paths()
    recording = sigmf.fromfile(path)
    recording.validate()
    sigmf.validate.validate(json.loads(path.read_text()))
    assert np.array_equal(recording.read_samples().T, samples)
    assert recording.get_global_field("core:sample_rate") == 1000
    assert recording.get_global_field("core:description") == '"Dach"\nü'
    assert recording.get_global_field("spatial:num_elements") == 3
    keys = ("core:sample_start", "core:global_index", "core:frequency", "core:datetime")
    assert [tuple(map(capture.get, keys)) for capture in recording.get_captures()] == [
        (0, 0, 433e6, "2023-11-14T22:13:20.250000000Z"),
        (1000, 1000, 450e6, "2023-11-14T22:13:21.250000000Z"),
        (2100, 2500, 450e6, "2023-11-14T22:13:22.750000000Z"),
        (3000, 3400, 450e6, None),
        (4000, 4400, 450e6, "2023-11-14T22:15:00.000000000Z"),
    ]
    for capture in recording.get_captures():
        points = [element["point"] for element in capture["spatial:element_geometry"]]
        assert points == RING.positions_m.tolist()
    assert sorted(p.name for p in tmp_path.iterdir()) == ["a.b.sigmf-data", "a.b.sigmf-meta"]


def test_a_recording_of_the_first_version_still_replays():
    path = Path(__file__).parents[1] / "formats/samples/recording-v1.sigmf-meta"
    sigmf.fromfile(path).validate()
    source = robustdoa.sigmf_source(path)
    samples, tags = replay(source)
    assert np.array_equal(samples, (np.arange(12) + 1j * np.arange(3)[:, None]) / 16)
    assert source.array().positions_m.tolist() == [[0, 0, 0], [0, 0.25, 0], [0.25, 0, 0]]
    assert {(0, "rx_rate", 1000), (0, "rx_time", (1_700_000_000, 0.25))} <= set(tags)
    assert {(3, "rx_freq", 450e6), (6, "rx_gap", 400), (9, "rx_gap", 0)} <= set(tags)


def test_headings_are_stored_as_they_come_and_replayed(tmp_path):
    graph, sink = gr.top_block(), robustdoa.sigmf_sink(tmp_path / "a", RING, 1e8, 1000)
    feeder, meta = Feeder(graph, sink, 3), tmp_path / "a.sigmf-meta"
    reports = [{"heading_deg": 3.0 * n, "time": 1.7e9 + n} for n in range(60)]
    reports[7] |= {"latitude_deg": 48.0, "longitude_deg": 11.0, "position_sigma_m": 3.0}
    with running(graph):
        for wrong in ("north", {"latitude_deg": 91.0, "longitude_deg": 0.0}, float("nan")):
            post(sink, "heading", wrong)
        for n, report in enumerate(reports):
            post(sink, "heading", report)
            wait_until(lambda: not sink.to_basic_block().nmsgs(pmt.intern("heading")))
            feeder.feed(noise(3, 10))
            wait_until(lambda n=n: sink.snapshots_written() == 10 * (n + 1))
            assert len(json.loads(meta.read_text())["annotations"]) == n + 1
    sigmf.fromfile(meta).validate()
    graph, source = gr.top_block(), robustdoa.sigmf_source(meta)
    sent = Collector(graph, source, "position")
    for channel in range(3):
        graph.connect((source, channel), blocks.null_sink(8))
    run_to_end(graph)
    assert sent.dicts() == reports


def test_version_1_1_gives_its_headings_with_their_arrivals():
    with open_recording(Path(__file__).parents[1] / "formats/samples/recording-v1.1") as recording:
        first, second = recording.reports()
    assert first == {"heading_deg": 350, "arrived_s": 1_700_000_000}
    assert (second["latitude_deg"], second["arrived_s"]) == (48.5, 1_700_000_002)


def test_replay_gives_the_same_bearings_windows_and_times(tmp_path):
    scene = Scene(RING, 433e6, [Source(70)], impulse_rate=0.02)
    samples = Simulator(scene, 1).take(5000)
    live = messages_from(robustdoa.doa_estimator(RING, 1e8, 300), samples, {1: EVENTS})
    record(tmp_path / "a", samples, {1: EVENTS})

    graph, source = gr.top_block(), robustdoa.sigmf_source(tmp_path / "a")
    estimator = robustdoa.doa_estimator(source.array(), 1e8, 300)
    for channel in range(3):
        graph.connect((source, channel), (estimator, channel))
    collector = Collector(graph, estimator)
    run_to_end(graph)
    assert len(live) == 15
    for before, after in zip(live, collector.dicts(), strict=True):
        assert after.pop("time", 0) == pytest.approx(before.pop("time", 0), rel=0, abs=1e-6)
        assert after == before


def test_replay_tags_each_gap_with_its_size(tmp_path):
    record(tmp_path / "a", noise(3, 5000), EVENTS)
    _, tags = replay(robustdoa.sigmf_source(tmp_path / "a"))
    gaps = [(offset, value) for offset, key, value in tags if key == "rx_gap"]
    assert gaps == [(2100, 400), (3000, 0), (4000, 0)]


@pytest.mark.parametrize("datatype", ["ci16_le", "ci8", "cu8"])
def test_integer_datatypes_are_rounded_and_clipped(tmp_path, datatype):
    samples = noise(3, 100)
    samples[:, -1] = [5, -5j, np.nan]
    record(tmp_path / "a", samples, datatype=datatype)
    data = (tmp_path / "a.sigmf-data").read_bytes()
    assert data.startswith(encode(samples[:, :-1], datatype))
    assert replay(robustdoa.sigmf_source(tmp_path / "a"))[0][:, -1] == pytest.approx(
        [1, -1j, 0], abs=0.01
    )


def test_arguments_stand_in_for_tags_and_malformed_tags_are_ignored(tmp_path):
    malformed = [tag(5, "rx_freq", "high"), tag(6, "rx_rate", -1), tag(7, "rx_time", 1e300)]
    sink = record(tmp_path / "a", noise(3, 99), malformed, 3, frequency_hz=1e8, sample_rate_hz=50)
    sigmf.fromfile(sink.paths()[0]).validate()
    source = robustdoa.sigmf_source(tmp_path / "a")
    assert sorted(replay(source)[1]) == [(0, "rx_freq", 1e8), (0, "rx_rate", 50)]
    with pytest.raises(ValueError, match="where the antennas are"):
        source.array()


def test_a_new_sample_rate_continues_in_a_file_of_its_own(tmp_path):
    samples = noise(3, 300)
    (tmp_path / "a-2.sigmf-data").write_text("mine")
    sink = record(tmp_path / "a", samples, [*EVENTS[:3], tag(100, "rx_rate", 2000.0)])
    assert [path.name for path in sink.paths()] == ["a.sigmf-meta", "a-3.sigmf-meta"]
    with open_recording(sink.paths()[1]) as second:
        assert (second.sample_rate_hz, second.segments[0].frequency_hz) == (2000, 433e6)
        assert second.segments[0].time_s == pytest.approx(1_700_000_000.35, rel=0, abs=1e-6)
        assert np.array_equal(second.read(0, 999), samples[:, 100:])


def test_a_restart_and_a_set_frequency_continue_the_recording(tmp_path):
    graph, sink = gr.top_block(), robustdoa.sigmf_sink(tmp_path / "a", RING, 1e8)
    feeder = Feeder(graph, sink, 3)
    with running(graph):
        feeder.feed(noise(3, 100))
        wait_until(lambda: sink.snapshots_written() == 100)
        sink.set_frequency_hz(2e8)
        feeder.feed(noise(3, 100))
        wait_until(lambda: sink.snapshots_written() == 200)
    with running(graph):
        feeder.feed(noise(3, 100))
        wait_until(lambda: sink.snapshots_written() == 300)
    with open_recording(tmp_path / "a") as recording:
        found = [(s.stop, s.frequency_hz, s.follows_gap) for s in recording.segments]
    assert found == [(100, 1e8, False), (200, 2e8, False), (300, 2e8, True)]


def test_an_existing_recording_is_replaced_only_when_asked(tmp_path):
    late = robustdoa.sigmf_sink(tmp_path / "a", RING)
    record(tmp_path / "a", noise(3, 100))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(FileExistsError, match="overwrite"):
        robustdoa.sigmf_sink(tmp_path / "a.sigmf-meta", RING)
    graph = gr.top_block()
    connect_samples(graph, late, noise(3, 10))
    run_to_end(graph)
    assert "exists" in late.error()
    record(tmp_path / "a", noise(3, 0), overwrite=True)  # nothing to put in its place
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    record(tmp_path / "a", noise(3, 7), overwrite=True)
    assert (tmp_path / "a.sigmf-data").read_bytes() == encode(noise(3, 7))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("no/a", {}, "make the folder"),
        ("a.sigmf", {}, "archives"),
        ("", {}, "file name"),
        ("a", {"datatype": "rf32"}, "datatype"),
        ("a", {"overwrite": "no"}, "True or False"),
    ],
)
def test_wrong_arguments_are_refused_at_once(tmp_path, name, options, message):
    with pytest.raises((OSError, ValueError, TypeError), match=message):
        robustdoa.sigmf_sink(f"{tmp_path}/{name}", RING, **options)
    assert not list(tmp_path.iterdir())


#: Records a count on three channels, with a retune every 500 samples, up to a limit of file size.
RECORDER = """
import resource, sys, time, pmt
from gnuradio import blocks, gr, robustdoa

class limited_sink(robustdoa.sigmf_sink):
    def start(self):  # no sooner, since GNU Radio's buffers are files too
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]),) * 2)
        return True

key = pmt.intern("rx_freq")
tags = [gr.tag_utils.python_to_tag((n, key, pmt.from_double(1e8 + n))) for n in (0, 500)]
graph, sink = gr.top_block(), limited_sink("a", robustdoa.Array.circular(3, 0.2))
source, throttle = blocks.vector_source_c(range(1000), True, 1, tags), blocks.throttle(8, 5e5)
graph.connect(source, throttle)
for channel in range(3):
    graph.connect(throttle, (sink, channel))
graph.start()
while not sink.error():
    time.sleep(0.01)
graph.stop()
graph.wait()
"""


def recorder(folder, limit_bytes):
    command = [sys.executable, "-c", RECORDER, str(limit_bytes)]
    return subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)


def checked_length(folder):
    """How many snapshots the recorder left, all of them right and rightly described."""
    sigmf.validate.validate(json.loads((folder / "a.sigmf-meta").read_text()))
    with open_recording(folder / "a") as recording:
        count = recording.snapshots
        assert np.all(recording.read(0, count) == np.arange(count) % 1000)
        found = [(segment.start, segment.frequency_hz) for segment in recording.segments]
    assert found == [(start, 1e8 + start % 1000) for start in range(0, count, 500)]
    return count


@pytest.mark.filterwarnings("ignore:.*is truncated")
def test_a_killed_recorder_leaves_a_readable_recording(tmp_path):
    data = tmp_path / "a.sigmf-data"
    with recorder(tmp_path, 10**9) as process:
        try:
            wait_until(lambda: data.exists() and data.stat().st_size > 24 * 50_000)
        finally:
            process.kill()
    assert checked_length(tmp_path) >= 50_000


@pytest.mark.filterwarnings("error")
def test_a_full_disk_is_reported_once_and_leaves_what_was_whole(tmp_path):
    with recorder(tmp_path, 24 * 10_100 + 13) as process:
        output = process.communicate(timeout=60)[0].decode()
    assert process.returncode == 0, output
    assert output.count("a.sigmf-data has stopped: File too large. 10100 whole snapshots") == 1
    assert checked_length(tmp_path) == 10_100


def test_the_source_reads_other_formats_and_takes_what_they_lack(tmp_path):
    samples = noise(2, 50_000)
    np.save(tmp_path / "a.npy", samples)
    for channel, row in enumerate(samples):
        row.astype(np.complex128).tofile(tmp_path / f"{channel}.bin")
    assert np.array_equal(replay(robustdoa.sigmf_source(tmp_path / "a.npy"))[0], samples)
    files = [tmp_path / "0.bin", tmp_path / "1.bin"]
    output, tags = replay(robustdoa.sigmf_source(files, datatype="cf64", frequency_hz=1e8))
    assert np.array_equal(output, samples)
    assert tags == [(0, "rx_freq", 1e8)]
    with pytest.raises(ValueError, match="has 2 channels, not 5"):
        robustdoa.sigmf_source(files, 5, datatype="cf64")


def test_repeating_marks_each_return_as_a_gap(tmp_path):
    samples = noise(2, 100)
    source = robustdoa.sigmf_source(write_sigmf(tmp_path / "a", samples), repeat=True)
    output, tags = replay(source, 250)
    assert np.array_equal(output, np.tile(samples, 3)[:, :250])
    assert tags == [(100, "rx_gap", 0), (200, "rx_gap", 0)]


def test_a_truncated_file_replays_what_is_whole_with_a_warning(tmp_path):
    samples = noise(2, 100)
    path = write_sigmf(tmp_path / "a", samples)
    path.with_suffix(".sigmf-data").write_bytes(encode(samples)[:-5])
    with pytest.warns(RecordingWarning, match="truncated"):
        source = robustdoa.sigmf_source(path)
    assert np.array_equal(replay(source)[0], samples[:, :99])


def test_replay_leaves_calibration_captures_out_as_gaps(tmp_path):
    samples, marked = noise(2, 100), {"spatial:calibration": {"caltype": "xcorr"}}
    path = write_sigmf(tmp_path / "a", samples, {0: marked, 10: {}, 40: marked, 50: {}, 90: marked})
    with pytest.warns(UserWarning, match="30 snapshots marked spatial:calibration"):
        source = robustdoa.sigmf_source(path, repeat=True)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect((source, 0), blocks.head(gr.sizeof_gr_complex, 80), sink)
    graph.connect((source, 1), blocks.head(gr.sizeof_gr_complex, 80), blocks.null_sink(8))
    run_to_end(graph)
    assert np.array_equal(sink.data(), samples[0, np.r_[10:40, 50:90, 10:20]])
    assert listed(sink.tags(), "rx_gap") == [(30, "rx_gap", 0), (70, "rx_gap", 0)]
