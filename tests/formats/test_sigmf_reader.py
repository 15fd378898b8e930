import json
import tarfile
import tracemalloc

import numpy as np
import pytest
import sigmf
from gnuradio.robustdoa.formats.readers import open_recording
from gnuradio.robustdoa.formats.recording import RecordingWarning
from gnuradio.robustdoa.formats.sigmf_metadata import parse_collection, parse_metadata
from hypothesis import given, settings
from hypothesis import strategies as st
from support.recordings import edit_json, encode, geometry, noise, write_sigmf

pytestmark = pytest.mark.filterwarnings(
    "error::gnuradio.robustdoa.formats.recording.RecordingWarning"
)

SAMPLES = noise(3, 1000)
POSITIONS = ((0.0, 0.0, 0.0), (0.0, 0.5, 0.0), (0.25, 0.0, 1.0))
TUNED = {"core:frequency": 1e8}
NOON = {"core:datetime": "2024-01-01T12:00:00Z"}
NOON_S = 1704110400


def read(path):
    with open_recording(path) as recording:
        return recording, recording.read(0, recording.snapshots)


def write_collection(folder, order=(0, 1, 2), capture=lambda k: TUNED, fields=lambda k: {}):
    names = [
        write_sigmf(folder / f"ch{k}", SAMPLES[k : k + 1], {0: capture(k)}, fields=fields(k)).name
        for k in order
    ]
    collection = sigmf.SigMFCollection(names, base_path=folder)
    collection.set_collection_field(*next(iter(geometry(POSITIONS).items())))
    collection.tofile(folder / "all.sigmf-collection")
    return folder / "all.sigmf-collection"


def pack(path, members):
    with tarfile.open(path, "w") as archive:
        for member in members:
            archive.add(member, f"all/{member.name}")
    return path


@pytest.mark.parametrize(
    ("datatype", "tolerance"),
    [(f"{kind}_{order}", 0) for kind in ("cf32", "cf64") for order in ("le", "be")]
    + [(kind, 3e-5) for kind in ("ci16_le", "ci16_be", "cu16_le", "ci32_be")]
    + [("ci8", 6e-3), ("cu8", 6e-3)],
)
def test_every_datatype_reads_back(tmp_path, datatype, tolerance):
    _, samples = read(write_sigmf(tmp_path / "a", SAMPLES, datatype=datatype))
    assert np.abs(samples - SAMPLES).max() <= tolerance


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf-data", "a", "a.sigmf-"])
def test_metadata_is_read_by_any_of_the_recordings_names(tmp_path, name):
    capture = TUNED | NOON | geometry(POSITIONS)
    write_sigmf(tmp_path / "a", SAMPLES, {0: capture}, fields={"core:sample_rate": 1e3})
    recording, _ = read(tmp_path / name)
    [segment] = recording.segments
    assert (segment.frequency_hz, segment.positions_m, segment.stop) == (1e8, POSITIONS, 1000)
    assert segment.time_at(500, recording.sample_rate_hz) == NOON_S + 0.5


@pytest.mark.parametrize(
    ("second", "boundaries"),
    [
        ({}, []),
        ({"core:global_index": 400}, []),
        ({"core:datetime": "2024-01-01T12:00:00.4Z"}, []),
        ({"core:datetime": "2024-01-01T14:00:00.4+02:00"}, []),
        ({"core:frequency": 2e8}, [(400, False)]),
        (geometry(POSITIONS[::-1]), [(400, False)]),
        ({"core:global_index": 401}, [(400, True)]),
        ({"core:datetime": "2024-01-01T12:00:00.401Z"}, [(400, True)]),
    ],
)
def test_only_retunes_and_gaps_divide_a_recording(tmp_path, second, boundaries):
    captures = {0: TUNED | NOON | geometry(POSITIONS), 400: TUNED | second}
    path = write_sigmf(tmp_path / "a", SAMPLES, captures, fields={"core:sample_rate": 1e3})
    assert [(s.start, s.follows_gap) for s in read(path)[0].segments[1:]] == boundaries


def test_capture_without_a_frequency_keeps_the_last_with_a_warning(tmp_path):
    path = write_sigmf(tmp_path / "a", SAMPLES, {0: TUNED, 400: {"core:global_index": 900}})
    with pytest.warns(RecordingWarning, match="lacks core:frequency"):
        assert [segment.frequency_hz for segment in read(path)[0].segments] == [1e8, 1e8]


def test_headers_and_trailers_of_a_foreign_data_file_are_skipped(tmp_path):
    pieces = (b"head", encode(SAMPLES[:, :300]), b"two", encode(SAMPLES[:, 300:]), b"end")
    (tmp_path / "foreign.bin").write_bytes(b"".join(pieces))
    fields = {"datatype": "cf32_le", "num_channels": 3, "dataset": "foreign.bin"}
    fields |= {"trailing_bytes": 3, "offset": 5000}
    captures = [{"core:sample_start": s, "core:header_bytes": n} for s, n in ((5000, 4), (5300, 3))]
    document = {"global": {f"core:{k}": v for k, v in fields.items()}, "captures": captures}
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(document), encoding="utf-16")
    assert np.array_equal(read(tmp_path / "a.sigmf-meta")[1], SAMPLES)


def test_file_with_part_of_an_array_takes_its_own_positions(tmp_path):
    fields = {"spatial:num_elements": 3, "spatial:channel_index": 1}
    path = write_sigmf(tmp_path / "a", SAMPLES[1:], {0: geometry(POSITIONS)}, fields=fields)
    assert read(path)[0].segments[0].positions_m == POSITIONS[1:]


def test_collection_joins_its_channels_and_gives_their_geometry(tmp_path):
    recording, samples = read(write_collection(tmp_path))
    assert np.array_equal(samples, SAMPLES)
    assert recording.segments[0].positions_m == POSITIONS


def test_channel_index_orders_a_collection_and_phase_offsets_are_removed(tmp_path):
    path = write_collection(
        tmp_path,
        order=(2, 0, 1),
        capture=lambda k: {"spatial:phase_offset": 90 * k} | geometry([(k, 1, 0)]),
        fields=lambda k: {"spatial:channel_index": k},
    )
    recording, samples = read(path)
    assert np.allclose(samples, SAMPLES * [[1], [-1j], [-1]], atol=1e-6)
    assert recording.segments[0].positions_m == ((0, 1, 0), (1, 1, 0), (2, 1, 0))


def test_collection_of_differently_tuned_channels_is_refused(tmp_path):
    with pytest.raises(ValueError, match="differ in frequency, from 100000000 to 300000000 Hz"):
        read(write_collection(tmp_path, capture=lambda k: {"core:frequency": 1e8 * (k + 1)}))


def test_collection_warns_of_an_edited_member(tmp_path):
    path = write_collection(tmp_path)
    edit_json(tmp_path / "ch1.sigmf-meta", lambda document: None)
    with pytest.warns(RecordingWarning, match="ch1.sigmf-meta has changed"):
        read(path)


def test_archive_of_the_sigmf_package_is_read_in_place(tmp_path):
    sigmf.sigmffile.fromfile(write_sigmf(tmp_path / "a", SAMPLES)).archive(tmp_path / "b.sigmf")
    assert np.array_equal(read(tmp_path / "b.sigmf")[1], SAMPLES)


def test_archive_may_hold_a_collection(tmp_path):
    write_collection(tmp_path)
    path = pack(tmp_path / "all.sigmf", sorted(tmp_path.iterdir()))
    assert np.array_equal(read(path)[1], SAMPLES)


def test_archive_of_unrelated_recordings_is_refused(tmp_path):
    for name in "ab":
        write_sigmf(tmp_path / name, SAMPLES)
    with pytest.raises(ValueError, match="holds 2 recordings"):
        read(pack(tmp_path / "all.sigmf", sorted(tmp_path.iterdir())))


def test_truncated_file_yields_what_is_whole(tmp_path):
    path = write_sigmf(tmp_path / "a", SAMPLES, {0: TUNED, 900: {"core:frequency": 2e8}})
    path.with_suffix(".sigmf-data").write_bytes(encode(SAMPLES)[: 24 * 700 + 5])
    with pytest.warns(RecordingWarning, match="truncated|cut short"):
        recording, samples = read(path)
    assert np.array_equal(samples, SAMPLES[:, :700])
    assert [segment.stop for segment in recording.segments] == [700]


def test_cut_between_two_snapshots_is_found_by_the_hash(tmp_path):
    path = write_sigmf(tmp_path / "a", SAMPLES)
    path.with_suffix(".sigmf-data").write_bytes(encode(SAMPLES[:, :500]))
    with pytest.warns(RecordingWarning, match="sha512, so it is truncated"):
        assert np.array_equal(read(path)[1], SAMPLES[:, :500])


def test_truncated_archive_yields_what_is_whole(tmp_path):
    meta = write_sigmf(tmp_path / "a", SAMPLES)
    path = pack(tmp_path / "a.sigmf", [meta, meta.with_suffix(".sigmf-data")])
    packed = path.read_bytes()
    path.write_bytes(packed[: packed.index(encode(SAMPLES)) + 24 * 700])
    with pytest.warns(RecordingWarning, match="truncated"):
        assert np.array_equal(read(path)[1], SAMPLES[:, :700])


def test_memory_does_not_grow_with_the_file(tmp_path):
    path = write_sigmf(tmp_path / "a", SAMPLES)
    with path.with_suffix(".sigmf-data").open("r+b") as data:
        data.truncate(24 << 21)
    edit_json(path, lambda document: document["global"].pop("core:sha512"))
    tracemalloc.start()
    with open_recording(path) as recording:
        windows = sum(1 for _ in recording.windows(8192))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert windows == 256
    assert peak_bytes < 2 << 20


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"core:datatype": "rf32_le"}, "is real"),
        ({"core:datatype": "complex"}, "'complex' is unknown"),
        ({"core:datatype": None}, 'lacks "core:datatype"'),
        ({"core:num_channels": 10**9}, "from 1 to 64"),
        ({"core:sample_rate": -1}, "core:sample_rate is -1"),
        ({"core:version": "2.0.0"}, "core:version"),
        ({"core:dataset": "../a.sigmf-data"}, "same folder"),
    ],
)
def test_faulty_metadata_is_named(tmp_path, fields, words):
    path = write_sigmf(tmp_path / "a", SAMPLES)
    edit_json(path, lambda document: document["global"].update(fields))
    with pytest.raises(ValueError, match=f"a.sigmf-meta.*{words}"):
        read(path)


KEYS = st.sampled_from(
    [f"core:{key}" for key in ("num_channels", "sample_start", "datetime", "frequency", "streams")]
    + ["core:global_index", "core:offset", "spatial:element_geometry", "point", "name"]
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda values: st.lists(values, max_size=3) | st.dictionaries(KEYS, values, max_size=2),
    max_leaves=5,
)


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(st.dictionaries(KEYS, VALUES, max_size=2))
def test_any_metadata_is_either_read_or_refused_by_name(fields):
    document = {"global": {"core:datatype": "cu8", **fields}, "captures": [fields]}
    data = json.dumps(document | {"collection": fields}).encode()
    try:
        outcome = parse_metadata(data, "NAME").captures[0].start == 0
        parse_collection(data, "NAME")
    except ValueError as error:
        outcome = str(error).startswith("NAME")
    assert outcome


CALIBRATING = TUNED | {"spatial:calibration": {"caltype": "tone"}}


def test_calibration_captures_give_no_windows_but_can_be_read(tmp_path):
    captures = {0: CALIBRATING | NOON, 200: TUNED, 600: CALIBRATING, 800: TUNED}
    path = write_sigmf(tmp_path / "a", SAMPLES, captures, fields={"core:sample_rate": 100})
    with open_recording(path) as recording:
        with pytest.warns(RecordingWarning, match="400 snapshots marked spatial:calibration"):
            windows = list(recording.windows(200))
        assert np.array_equal(recording.read(0, 200), SAMPLES[:, :200])
    assert [window.offset for window in windows] == [200, 400, 800]
    assert [window.segment.time_s - NOON_S for window in windows] == [2, 2, 8]


def test_one_channel_that_calibrates_throughout_leaves_no_antenna_data(tmp_path):
    path = write_collection(tmp_path, capture=lambda k: CALIBRATING if k == 1 else TUNED)
    with open_recording(path) as recording, pytest.raises(ValueError, match="robustdoa calibrate"):
        recording.windows(100)
