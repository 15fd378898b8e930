import numpy as np
import pytest
from gnuradio.robustdoa.formats.readers import open_recording
from gnuradio.robustdoa.formats.recording import RecordingWarning
from support.recordings import encode, noise, write_sigmf

pytestmark = pytest.mark.filterwarnings(
    "error::gnuradio.robustdoa.formats.recording.RecordingWarning"
)

SAMPLES = noise(3, 40_000)


def read(path, start=0, count=10**9, **options):
    with open_recording(path, **options) as recording:
        return recording.read(start, count)


def write_channels(folder, suffix, datatype="cf32_le"):
    paths = [folder / f"ch{k}{suffix}" for k in range(3)]
    for path, channel in zip(paths, SAMPLES, strict=True):
        path.write_bytes(encode(channel[None], datatype))
    return paths


def spans(path, snapshots, hop=None):
    with open_recording(path) as recording:
        windows = list(recording.windows(snapshots, hop))
    for _, offset, samples in windows:
        assert np.array_equal(samples, SAMPLES[:, offset : offset + samples.shape[1]])
    return [(offset, offset + samples.shape[1]) for _, offset, samples in windows]


def test_raw_files_take_their_type_from_their_names_or_the_caller(tmp_path):
    assert np.array_equal(read(write_channels(tmp_path, ".cfile")), SAMPLES)
    paths = write_channels(tmp_path, ".bin", "ci16_be")
    assert np.allclose(read(paths, datatype="ci16_be"), SAMPLES, atol=3e-5)


def test_raw_files_of_unknown_type_are_taken_as_cf32_with_a_warning(tmp_path):
    with pytest.warns(RecordingWarning, match="ch0.dat as cf32"):
        assert np.array_equal(read(write_channels(tmp_path, ".dat")), SAMPLES)


def test_unsigned_bytes_span_minus_one_to_one(tmp_path):
    (tmp_path / "a.cu8").write_bytes(bytes([0, 255, 127, 128]))
    assert read(tmp_path / "a.cu8", channels=2)[:, 0] == pytest.approx([-1 + 1j, (-1 + 1j) / 255])


def test_channels_are_read_as_far_as_the_shortest_goes(tmp_path):
    paths = write_channels(tmp_path, ".cf32")
    paths[1].write_bytes(paths[1].read_bytes()[: 8 * 100 + 3])
    with pytest.warns(RecordingWarning, match="ch1.cf32 is cut short"):
        assert np.array_equal(read(paths), SAMPLES[:, :100])


@pytest.mark.parametrize("dtype", ["<c8", ">c8", "<c16"])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("transposed", [False, True])
def test_npy_reads_in_any_layout(tmp_path, dtype, order, transposed):
    np.save(tmp_path / "a.npy", np.array(SAMPLES.T if transposed else SAMPLES, dtype, order=order))
    assert np.array_equal(read(tmp_path / "a.npy", 17, 35_000), SAMPLES[:, 17:35_017])


def test_npy_of_fewer_snapshots_than_channels_is_not_guessed_at(tmp_path):
    np.save(tmp_path / "a.npy", SAMPLES[:, :2])
    with pytest.raises(ValueError, match="3 channels or 2"):
        read(tmp_path / "a.npy")
    assert np.array_equal(read(tmp_path / "a.npy", channels=3), SAMPLES[:, :2])


@pytest.mark.parametrize(("order", "whole"), [("C", 39_970), ("F", 39_990)])
def test_truncated_npy_yields_what_is_whole(tmp_path, order, whole):
    path = tmp_path / "a.npy"
    np.save(path, np.array(SAMPLES, order=order))
    path.write_bytes(path.read_bytes()[:-239])
    with pytest.warns(RecordingWarning, match=f"{whole} of its 40000"):
        assert np.array_equal(read(path), SAMPLES[:, :whole])


@pytest.mark.parametrize("contents", [SAMPLES.real, SAMPLES[0], np.array([[None]])])
def test_npy_of_anything_but_a_complex_matrix_is_refused(tmp_path, contents):
    np.save(tmp_path / "a.npy", contents)
    with pytest.raises(ValueError, match="save complex64 or complex128"):
        read(tmp_path / "a.npy")


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("a.npy", {}, "not a .npy file"),
        ("a.sigmf", {}, "not a plain tar archive"),
        ("a.sigmf-meta", {}, "not valid JSON at line 1"),
        ("a.sigmf.gz", {}, "unpack it"),
        ("a.cf32", {}, "one file for each channel"),
        ("a.cf32", {"channels": 4}, "not one whole sample"),
        ("a.npy", {"datatype": "cu8"}, "for raw files only"),
    ],
)
def test_unreadable_files_are_explained(tmp_path, name, options, words):
    (tmp_path / name).write_bytes(b"nonsense")
    with pytest.raises(ValueError, match=words):
        read(tmp_path / name, **options)


@pytest.mark.parametrize(
    ("snapshots", "hop", "expected"),
    [
        (5000, None, [(0, 1000)]),
        (500, None, [(0, 500), (500, 1000)]),
        (400, None, [(0, 400), (400, 800), (800, 1000)]),
        (600, 200, [(0, 600), (200, 800), (400, 1000)]),
        (100, 700, [(0, 100), (700, 800)]),
    ],
)
def test_windows_reach_the_end_of_the_file(tmp_path, snapshots, hop, expected):
    assert spans(write_sigmf(tmp_path / "a", SAMPLES[:, :1000]), snapshots, hop) == expected


def test_windows_restart_at_a_retune_and_short_ends_are_reported(tmp_path):
    captures = {0: {"core:frequency": 1e8}, 430: {"core:frequency": 2e8}}
    path = write_sigmf(tmp_path / "a", SAMPLES[:, :1000], captures)
    with pytest.warns(RecordingWarning, match="200 snapshots .* left out"):
        assert spans(path, 400) == [(0, 400), (430, 830)]
