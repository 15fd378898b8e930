import csv
import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio import robustdoa
from gnuradio.robustdoa.bearing_colours import hues
from gnuradio.robustdoa.calibration import Calibration
from gnuradio.robustdoa.cli import main
from gnuradio.robustdoa.formats.calibration_file import write_calibration
from gnuradio.robustdoa.formats.response_file import write_response
from gnuradio.robustdoa.simulator import Scene, Simulator, Source
from matplotlib.image import imread
from support.recordings import edit_json, geometry, write_sigmf

RING, TUNER_HZ, RATE_HZ = robustdoa.Array.circular(5, 0.2), 433.92e6, 320e3
CAPTURE = {"core:frequency": TUNER_HZ} | geometry(RING.positions_m)
# Windows are a tenth of a second here, and the burst lasts through two of their ends.
SOURCES = [
    Source(60, -25, "flat", -80e3, 30e3),
    Source(250, -25, "flat", 70e3, 20e3, 0.2, 1, 0.07, ramp_s=1e-3),
]


def band(seconds=0.33, tuner_hz=TUNER_HZ):
    scene = Scene(RING, tuner_hz, SOURCES, RATE_HZ, snr_db=35)
    return Simulator(scene).take(round(seconds * RATE_HZ))


def record(samples=None, captures=None, **fields):
    samples = band() if samples is None else samples
    fields = {"core:sample_rate": RATE_HZ} | fields
    return write_sigmf(Path("in"), samples, captures or {0: CAPTURE}, fields=fields)


@pytest.fixture
def scan(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(["scan", *line.split()]), *capsys.readouterr())


def signals_of(outcome):
    assert outcome[0] == 0, outcome[2]
    return [json.loads(line) for line in outcome[1].splitlines()]


def azimuths_of(outcome):
    return [signal["azimuth_deg"] for signal in signals_of(outcome)]


def test_each_transmission_is_listed_once_and_whole(scan):
    record(captures={0: CAPTURE | {"core:datetime": "2026-01-01T00:00:00Z"}})
    outcome = scan("in --format json")
    assert outcome[2] == ""
    times_s = (0, 0.33), (0.07, 0.2)
    for found, source, when in zip(signals_of(outcome), SOURCES, times_s, strict=True):
        assert (found["start_s"], found["duration_s"]) == pytest.approx(when, abs=0.005)
        assert found["time"] - 1767225600 == pytest.approx(found["start_s"], abs=1e-5)
        assert found["frequency_hz"] == pytest.approx(TUNER_HZ + source.offset_hz, abs=1e3)
        assert found["bandwidth_hz"] == pytest.approx(source.bandwidth_hz, rel=0.2)
        assert found["azimuth_deg"] == pytest.approx(source.azimuth_deg, abs=1)
        assert found["power_db"] == pytest.approx(source.power_db, abs=1)


def test_table_and_csv_hold_what_json_does(scan):
    record()
    expected = azimuths_of(scan("in --format json"))
    rows = list(csv.DictReader(scan("in --format csv")[1].splitlines()))
    assert [(float(row["azimuth_deg"]), row["time"]) for row in rows] == [(a, "") for a in expected]
    header, *lines = (line.split() for line in scan("in")[1].splitlines())
    shown = [float(line[header.index("azimuth_deg")]) for line in lines]
    assert shown == pytest.approx(expected, abs=0.051)


@pytest.mark.parametrize(
    ("flags", "azimuths_deg"),
    [
        ("--watch 433.95M 434.05MHz", [250]),
        ("--ignore 433.95M 434.05M --ignore 1G 2G", [60]),
        ("--signal 433.84M --bandwidth 100k", [60]),
        ("--sort snr --ring 20cm", [250, 60]),
    ],
)
def test_flags_choose_and_order_the_signals(scan, flags, azimuths_deg):
    record()
    assert azimuths_of(scan(f"in --format json {flags}")) == pytest.approx(azimuths_deg, abs=1)


def test_calibration_is_applied(scan):
    phases_deg, delays = [0, 100, -60, 170, 30], [0, 3, -2, 0, 7]
    late = [np.roll(row, delay) for row, delay in zip(band(), delays, strict=True)]
    record(late * np.exp(1j * np.deg2rad(np.c_[phases_deg])))
    write_calibration("c.json", Calibration([0] * 5, phases_deg, delays))
    found = azimuths_of(scan("in --format json --calibration c.json"))
    assert found == pytest.approx([60, 250], abs=1)


def test_learned_response_is_applied(scan):
    """The antennas are wired one place round, which only the response knows."""
    wired = np.roll(np.arange(5), 1)
    azimuths_deg, frequencies_hz = (
        np.tile(np.arange(0, 360, 10), 2),
        np.repeat([433.7e6, 434.1e6], 36),
    )
    scenes = (
        Scene(RING, hz, [Source(a)], snr_db=30)
        for a, hz in zip(azimuths_deg, frequencies_hz, strict=True)
    )
    windows = [Simulator(scene).take(256)[wired] for scene in scenes]
    write_response("r.json", robustdoa.learn_response(RING, frequencies_hz, windows, azimuths_deg))
    record(band()[wired])
    assert azimuths_of(scan("in --format json")) != pytest.approx([60, 250], abs=30)
    assert azimuths_of(scan("in --format json --response r.json")) == pytest.approx(
        [60, 250], abs=1
    )


def test_retunes_are_followed_and_calibration_captures_and_scraps_left_out(scan):
    count = band(0.05).shape[1]
    captures = {
        0: CAPTURE | {"spatial:calibration": {"caltype": "tone"}},
        count: CAPTURE,
        2 * count: {"core:frequency": 400e6},
        3 * count: {"core:frequency": 401e6},
    }
    record(np.hstack([band(0.05), band(0.05), band(0.05, 400e6), band(0.05)[:, :20]]), captures)
    outcome = scan("in --format json --waterfall a.svg")
    found = [(one["start_s"], one["frequency_hz"] / 1e6) for one in signals_of(outcome)]
    assert np.ravel(found) == pytest.approx([0.05, 433.84, 0.1, 399.92], abs=0.003)
    assert "spatial:calibration" in outcome[2]
    assert "stretches of under" in outcome[2]


def test_waterfall_shows_each_signal_in_its_hue_and_place(scan):
    record()
    assert scan("in --waterfall a.png")[0] == 0
    pixels = 255 * imread("a.png")[:, :1200, :3]  # without the key
    steady, burst = (np.argwhere(abs(pixels - hues(a)).max(axis=2) < 25) for a in (60, 250))
    assert steady[:, 1].max() < burst[:, 1].min()
    assert np.ptp(burst[:, 0]) / np.ptp(steady[:, 0]) == pytest.approx(0.2 / 0.33, abs=0.03)


@pytest.mark.filterwarnings("ignore:Data source ends")  # the sigmf package overlooks core:offset
@pytest.mark.parametrize("offset", [0, 5000])
def test_annotations_open_with_the_samples_and_leave_the_original_alone(scan, offset):
    meta = record()
    own = {"core:sample_start": offset + 100, "core:label": "mine"}

    def edit(document):
        document["annotations"], document["global"]["core:offset"] = [own], offset
        document["captures"][0]["core:sample_start"] = offset

    edit_json(meta, edit)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert scan("in.sigmf-data --annotate")[0] == 0
    assert all(path.read_bytes() == contents for path, contents in before.items())
    copy = sigmf.fromfile("in-signals.sigmf-meta")
    copy.validate()
    assert copy.read_samples().shape == band().T.shape
    _, mine, burst = copy.get_annotations()
    assert mine == own
    samples = burst["core:sample_start"] - offset, burst["core:sample_count"]
    assert np.divide(samples, RATE_HZ) == pytest.approx([0.07, 0.2], abs=0.005)
    assert burst["core:freq_lower_edge"] < 433.99e6 < burst["core:freq_upper_edge"]
    assert burst["spatial:signal_bearing"]["azimuth"] == pytest.approx(250, abs=1)
    assert len(signals_of(scan("in-signals --format json"))) == 2


def test_collection_is_annotated_on_its_first_channel_at_the_frequency_of_the_flags(scan):
    fields, names = {"core:sample_rate": RATE_HZ}, [f"ch{channel}" for channel in range(5)]
    for name, row in zip(names, band(0.05), strict=True):
        write_sigmf(Path(name), row[None], {0: {"core:frequency": 1e6}}, fields=fields)
    streams = {"core:version": "1.2.0", "core:streams": [{"name": name} for name in names]}
    Path("all.sigmf-collection").write_text(json.dumps({"collection": streams}))
    assert scan("all --annotate --ring 0.2 --frequency 433.92M")[0] == 0
    copy = sigmf.fromfile("all-signals.sigmf-meta")
    assert np.array_equal(copy.read_samples(), band(0.05)[0])
    assert copy.get_captures()[0]["core:frequency"] == TUNER_HZ
    assert [one["core:label"] for one in copy.get_annotations()] == ["60 deg"]


def test_other_formats_get_metadata_only(scan):
    np.save("in.npy", band())
    assert scan("in.npy --annotate --ring 0.2 --frequency 433.92M --sample-rate 320k")[0] == 0
    described = sigmf.fromfile("in-signals.sigmf-meta")
    described.validate()
    assert [one["core:label"] for one in described.get_annotations()] == ["60 deg", "250 deg"]


def test_nothing_is_replaced_unasked_and_another_recording_never(scan):
    record(band(0.05))
    for name, flag in (("in-signals.sigmf-meta", "--annotate"), ("a.png", "--waterfall a.png")):
        Path(name).write_text("mine")
        assert "add --overwrite" in scan(f"in {flag}")[2]
        assert Path(name).read_text() == "mine"
        assert scan(f"in {flag} --overwrite")[0] == 0
    Path("in-signals.sigmf-data").touch()
    assert "another recording's" in scan("in --annotate --overwrite")[2]


def test_interrupt_lists_what_was_found_and_writes_nothing(scan, monkeypatch):
    record()
    real = robustdoa.Scanner.scan

    def interrupted(self, samples, **options):
        if not options["followed"]:
            raise KeyboardInterrupt
        return real(self, samples, **options)

    monkeypatch.setattr(robustdoa.Scanner, "scan", interrupted)
    status, output, _ = scan("in --format json --annotate")
    assert (status, len(output.splitlines())) == (130, 2)
    assert not Path("in-signals.sigmf-meta").exists()


def test_memory_does_not_grow_with_the_recording(scan):
    peaks = []
    for seconds in (0.5, 3):
        record(band(seconds))
        edit_json(Path("in.sigmf-meta"), lambda document: document["global"].pop("core:sha512"))
        tracemalloc.start()
        assert scan("in")[0] == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_bad_samples_and_a_dead_channel_are_told_of(scan):
    samples = band()
    samples[2], samples[:, 70_000:] = 0, np.nan
    record(samples)
    outcome = scan("in --format json")
    assert "channel 2 is dead" in outcome[2]
    assert "could not be scanned" in outcome[2]
    assert azimuths_of(outcome) == pytest.approx([60, 250], abs=1)


@pytest.mark.parametrize(
    ("flags", "seconds", "words"),
    [
        ("--watch 433 434", 0.05, "with M for MHz"),
        ("--bins 100", 0.05, "power of two"),
        ("--annotate --signal 433.84M", 0.05, "use --watch"),
        ("--waterfall a.jpg", 0.05, "must end in"),
        ("--calibration none.json", 0.05, "none.json"),
        ("", 0.0001, "a scan needs"),
    ],
)
def test_what_cannot_be_done_is_explained(scan, flags, seconds, words):
    record(band(seconds))
    status, output, errors = scan(f"in {flags}")
    assert (status, output) == (1, "")
    assert words in errors


def test_elevation_is_listed_and_annotated_on_request(scan):
    sources = [Source(60, -15, "flat", -80e3, 30e3, elevation_deg=40)]
    record(Simulator(Scene(RING, TUNER_HZ, sources, RATE_HZ, snr_db=35)).take(64000))
    [signal] = signals_of(scan("in.sigmf-meta --elevation --annotate --format json"))
    assert (signal["azimuth_deg"], signal["elevation_deg"]) == pytest.approx((60, 40), abs=1)
    [annotation] = json.loads(Path("in-signals.sigmf-meta").read_text())["annotations"]
    assert annotation["spatial:signal_bearing"]["elevation"] == signal["elevation_deg"]
    header, row = map(str.split, scan("in.sigmf-meta --elevation")[1].splitlines())
    assert float(row[header.index("elevation_deg")]) == pytest.approx(40, abs=1)
    assert "elevation" not in scan("in.sigmf-meta --format csv")[1]
