"""WAV and MAT files from independent writers, and files that are no recording."""

import gzip
import io
import pickle
import struct
import wave
import zipfile

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.robustdoa.formats import mat
from gnuradio.robustdoa.formats.readers import open_recording
from gnuradio.robustdoa.formats.recording import RecordingWarning
from scipy.io import savemat, wavfile
from support.recordings import encode, noise

pytestmark = pytest.mark.filterwarnings(
    "error::gnuradio.robustdoa.formats.recording.RecordingWarning"
)

SAMPLES = noise(3, 2000)
TRACKS = np.ascontiguousarray(SAMPLES.T).view(np.float32)


def read(path, **options):
    with open_recording(path, **options) as recording:
        settings = recording.sample_rate_hz, recording.segments[0].frequency_hz
        return np.hstack([recording.read(0, 7), recording.read(7, 10**9)]), settings


def chunk(name, contents):
    return name + struct.pack("<I", len(contents)) + contents + b"\0" * (len(contents) % 2)


def wav_bytes(before=b"", size=None, after=b"", magic=b"RIFF"):
    data = encode(SAMPLES, "ci16_le")
    layout = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 6, 2_400_000, 0, 12, 16))
    head = b"data" + struct.pack("<I", len(data) if size is None else size)
    return magic + b"\0\0\0\0WAVE" + before + layout + head + data + after


@pytest.mark.parametrize(
    ("dtype", "scale", "centre"),
    [("u1", 127.5, 127.5), ("i2", 2**15, 0), ("i4", 2**31, 0), ("f4", 1, 0), ("f8", 1, 0)],
)
def test_wav_holds_i_and_q_of_each_channel_in_turn(tmp_path, dtype, scale, centre):
    wavfile.write(tmp_path / "a.wav", 48000, (TRACKS * scale + centre).astype(dtype))
    samples, settings = read(tmp_path / "a.wav")
    assert np.allclose(samples, SAMPLES, atol=max(2 / scale * (scale > 1), 1e-6))
    assert settings == (48000, None)


def test_wav_of_24_bits_a_channel_a_file(tmp_path):
    paths = [tmp_path / f"{k}.WAV" for k in range(3)]
    for path, row in zip(paths, SAMPLES, strict=True):
        words = np.frombuffer(encode(row[None], "ci32_le"), np.uint8).reshape(-1, 4)
        with wave.open(str(path), "wb") as file:
            file.setparams((2, 3, 96000, 0, "NONE", ""))
            file.writeframes(words[:, 1:].tobytes())
    assert np.allclose(read(paths)[0], SAMPLES, atol=1e-6)


def test_rf64_from_gnu_radio_is_known_under_any_name(tmp_path):
    graph, path = gr.top_block(), str(tmp_path / "a.iq")
    sink = blocks.wavfile_sink(path, 6, 48000, blocks.FORMAT_RF64, blocks.FORMAT_FLOAT)
    for port, track in enumerate(TRACKS.T):
        graph.connect(blocks.vector_source_f(track.tolist()), (sink, port))
    graph.run()
    sink.close()
    assert np.array_equal(read(path)[0], SAMPLES)


@pytest.mark.parametrize(
    ("contents", "frequency_hz"),
    [
        (wav_bytes(chunk(b"JUNK", b"odd"), after=chunk(b"LIST", b"x" * 99)), None),
        (wav_bytes(size=0), None),
        (wav_bytes(size=2**32 - 1), None),
        (wav_bytes(chunk(b"auxi", struct.pack("<HH28xI32x", 2026, 5, 433_920_000))), 433.92e6),
        (wav_bytes(chunk(b"auxi", '<?xml version="1.0"?><Root/>'.encode("utf-16-le"))), None),
    ],
    ids=["other chunks", "unfinished", "piped", "frequency", "xml"],
)
def test_wav_reads_as_recorders_leave_it(tmp_path, contents, frequency_hz):
    (tmp_path / "a.wav").write_bytes(contents)
    samples, settings = read(tmp_path / "a.wav")
    assert np.allclose(samples, SAMPLES, atol=1e-4)
    assert settings == (2.4e6, frequency_hz)


def test_wav_whose_size_overflowed_is_read_to_its_end(tmp_path):
    with (tmp_path / "a.wav").open("wb") as file:  # sparse
        file.truncate(file.write(wav_bytes(size=8)) - 24000 + 2**32 + 8)
    with open_recording(tmp_path / "a.wav") as recording:
        assert recording.snapshots == (2**32 + 8) // 12


def test_truncated_wav_yields_what_is_whole(tmp_path):
    (tmp_path / "a.wav").write_bytes(wav_bytes()[:-24])
    with pytest.warns(RecordingWarning, match="truncated"):
        assert read(tmp_path / "a.wav")[0].shape == (3, 1998)


def test_wavs_of_audio_or_of_different_rates_are_refused(tmp_path):
    for name, rate, tracks in (("a", 8000, 1), ("b", 8000, 2), ("c", 9000, 2)):
        wavfile.write(tmp_path / f"{name}.wav", rate, TRACKS[:, :tracks])
    with pytest.raises(ValueError, match="1 audio channel"):
        read([tmp_path / "a.wav", tmp_path / "b.wav"])
    with pytest.raises(ValueError, match="differ in sample rate"):
        read([tmp_path / "b.wav", tmp_path / "c.wav"])


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"X": SAMPLES}, {"format": "4"}),
        ({"X": SAMPLES.T.astype(complex), "R": np.eye(3) * 1j, "t": np.arange(2000.0)}, {}),
        ({"capture": {"iq": SAMPLES, "note": "roof"}, "s": SAMPLES[0]}, {"do_compression": True}),
        ({"I": SAMPLES.real, "Q": SAMPLES.imag}, {}),
    ],
)
def test_mat_gives_its_one_matrix_of_samples(tmp_path, variables, options):
    savemat(tmp_path / "a.mat", variables | {"Fs": 2.4e6, "fc": 433_920_000}, **options)
    samples, settings = read(tmp_path / "a.mat")
    assert np.array_equal(samples, SAMPLES)
    assert settings == (2.4e6, 433.92e6)


def test_mat_may_be_real_or_one_a_channel(tmp_path):
    savemat(tmp_path / "a.mat", {"X": TRACKS})
    with pytest.warns(RecordingWarning, match="I and Q of each channel in turn"):
        assert np.array_equal(read(tmp_path / "a.mat", channels=3)[0], SAMPLES)
    paths = [tmp_path / f"{k}.mat" for k in range(3)]
    for path, row in zip(paths, SAMPLES, strict=True):
        savemat(path, {"x": row})
    assert np.array_equal(read(paths)[0], SAMPLES)


def test_mat_that_is_doubtful_damaged_or_huge_is_refused(tmp_path, monkeypatch):
    path = tmp_path / "a.mat"
    savemat(path, {"before": SAMPLES, "after": SAMPLES})
    with pytest.raises(ValueError, match=r"before \(3 x 2000\), after .* save one complex"):
        read(path)
    with monkeypatch.context() as patch:
        patch.setattr(mat, "MAX_NUMBERS", 10_000)
        with pytest.raises(ValueError, match="over the limit"):
            read(path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(ValueError, match="truncated"):
        read(path)


def test_compressed_mat_with_any_byte_damaged_is_refused(tmp_path):
    savemat(tmp_path / "a.mat", {"X": SAMPLES[:, :100]}, do_compression=True)
    contents = (tmp_path / "a.mat").read_bytes()
    for place in range(136, 300):
        damaged = bytearray(contents)
        damaged[place] ^= 0x55
        (tmp_path / "a.mat").write_bytes(damaged)
        with pytest.raises(ValueError, match="damaged"):
            read(tmp_path / "a.mat")


def zipped():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("a.cf32", encode(SAMPLES))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "contents", "words"),
    [
        ("a.wav", encode(SAMPLES), "not a WAV file"),
        ("a.wav", wav_bytes()[:30], "within its WAV header"),
        ("a.mat", b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400), "7.3.*-v7"),
        ("a.mat", b"# Created by Octave 8.4.0\n# name: X\n" * 9, "-v7"),
        ("a.cf32", gzip.compress(encode(SAMPLES)), "unpack it"),
        ("a.cu8", zipped(), "unpack it"),
        ("a.h5", b"\x89HDF\r\n\x1a\n" + bytes(999), "HDF5"),
        ("a.dat", pickle.dumps(SAMPLES, 4), "pickle"),
        ("a.dat", b"\x89PNG\r\n\x1a\n" + bytes(999), "picture"),
        ("a.cs16", b"I,Q\n" + b"0.25,-0.5\n" * 99, "is text"),
        ("a.dat", ("0,25\t-0,5\r\n" * 99).encode("utf-16"), "is text"),
        ("a.dat", encode(SAMPLES / 100, "ci16_le"), "not cf32"),
        ("a.cfile", encode(SAMPLES, "cu8"), "not cf32"),
        ("a.bin", encode(SAMPLES.astype(complex) / np.pi, "cf64_le"), "not cf32"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_plainly_not_raw_samples_is_refused(tmp_path, name, contents, words):
    (tmp_path / name).write_bytes(contents)
    with pytest.raises(ValueError, match=words):
        read(tmp_path / name, channels=3)


def test_file_meta_sinks_headers_are_not_taken_for_samples(tmp_path):
    graph, sink = gr.top_block(), blocks.file_meta_sink(8, str(tmp_path / "a.cfile"))
    graph.connect(blocks.vector_source_c(SAMPLES[0].tolist()), sink)
    graph.run()
    sink.close()
    with pytest.raises(ValueError, match="File Meta Sink"):
        read(tmp_path / "a.cfile", channels=1)


@pytest.mark.parametrize("level", [0, 0.01, 0.1, 1])
@pytest.mark.parametrize("datatype", ["cu8", "ci8", "ci16", "cf32"])
def test_quiet_or_loud_samples_are_never_taken_for_anything_else(tmp_path, datatype, level):
    (tmp_path / f"a.{datatype}").write_bytes(encode(level * SAMPLES, datatype))
    assert np.allclose(read(tmp_path / f"a.{datatype}", channels=3)[0], level * SAMPLES, atol=0.01)
