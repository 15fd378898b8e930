"""The station in this process, on an emulated KrakenSDR or a recording."""

import errno
import json
import os
import socket
import weakref
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio import robustdoa, uhd
from gnuradio.robustdoa.app import service as module
from gnuradio.robustdoa.app.service import Service
from gnuradio.robustdoa.app.settings import Settings, read_settings, write_settings
from gnuradio.robustdoa.formats.readers import open_recording
from gnuradio.robustdoa.formats.sigmf_writer import SigmfWriter
from gnuradio.robustdoa.simulator import Simulator
from gnuradio.robustdoa.web.site import Site
from support import emulated, usrp
from support.recordings import write_sigmf
from support.station import PATIENCE_S, ask, eventually

SOURCE_HZ = emulated.SCENE.frequency_hz + emulated.SCENE.sources[0].offset_hz
RING = {"shape": "ring", "elements": 5, "radius_m": 0.3}
BASE = Settings(
    frequency_hz=emulated.SCENE.frequency_hz,
    gain_db=40.2,
    sample_rate_hz=emulated.RATE_HZ,
    array=RING,
    gpsd=None,
    recordings="kept",
)


@contextmanager
def serving(settings, folder):
    write_settings(folder / "station.json", settings)
    site = Site("127.0.0.1", 0)
    with closing(Service(settings, folder / "station.json", site)) as service, closing(site):
        yield service, site.address.port


@pytest.fixture
def played(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "_SPARE_BYTES", 0)
    write_sigmf(tmp_path / "played", np.array(Simulator(emulated.SCENE, 0).take(2**16)))
    with serving(replace(BASE, source="recording", recording="played.sigmf-meta"), tmp_path) as run:
        yield run


def state(port):
    return ask(port, "/api/state")[1]


def hears_the_source(port, centre_hz=BASE.frequency_hz):
    """Its entry in the list, if any."""
    now = state(port)
    if now["band"] == {"center_frequency_hz": centre_hz, "width_hz": emulated.RATE_HZ}:
        for signal in now["signals"]:
            is_there = abs(signal["frequency_hz"] - SOURCE_HZ) < 500
            if is_there and abs(signal["azimuth_deg"] - 300) < 3:
                return signal
    return None


def follows(port):
    signal = hears_the_source(port)
    return signal and ask(port, "/api/follow", signal)[0] == 200


@pytest.mark.parametrize("protocol", [1, 2])
def test_a_kraken_is_tuned_from_the_page_and_outlives_its_server(protocol, tmp_path):
    tuned_hz = BASE.frequency_hz + 10e3  # which leaves the source in the band
    with emulated.emulator(protocol) as server:
        ports = server.data_port, server.control_port
    kraken = {"protocol": protocol, "data_port": ports[0], "control_port": ports[1]}
    with serving(replace(BASE, kraken=kraken, sample_rate_hz=96e3), tmp_path) as (service, port):
        with emulated.emulator(protocol, ports):
            eventually(lambda: service.poll() or service.receiver.rate_hz == emulated.RATE_HZ)
            receiver = service.receiver
            eventually(lambda: hears_the_source(port))
            assert ask(port, "/api/settings", {"frequency_hz": tuned_hz})[0] == 200
            eventually(lambda: hears_the_source(port, tuned_hz))
        eventually(lambda: state(port)["radio"]["state"] in ("disconnected", "refused"))
        assert ask(port, "/api/signals")[1] == {"signals": []}
        with emulated.emulator(protocol, ports) as server:
            eventually(lambda: server.radio.tuner.frequency_hz == tuned_hz)
            eventually(lambda: hears_the_source(port, tuned_hz))
        assert service.receiver is receiver
    assert read_settings(tmp_path / "station.json").frequency_hz == tuned_hz


def test_gpsd_gives_true_bearings_and_a_hunt_that_outlasts_a_new_array(tmp_path):
    fix = {"class": "TPV", "mode": 3, "lat": 52.5, "lon": -4.25, "track": 100, "speed": 12.0}

    def hunt():
        status, document = ask(port, "/api/hunt")
        return document["hunts"][0] if status == 200 else {}

    with emulated.emulator(2) as server, socket.create_server(("127.0.0.1", 0)) as gpsd:
        kraken = {"protocol": 2, "data_port": server.data_port, "control_port": server.control_port}
        settings = replace(BASE, kraken=kraken, gpsd={"port": gpsd.getsockname()[1]})
        gpsd.settimeout(PATIENCE_S)
        with serving(settings, tmp_path) as (_, port):
            eventually(lambda: follows(port))
            assert "No GPS position" in str(state(port)["notes"])
            with gpsd.accept()[0] as link:

                def has_bearings():
                    link.sendall(json.dumps(fix).encode() + b"\n")
                    bearing_deg = state(port)["followed"].get("bearing_deg") or 0
                    return abs(bearing_deg - 40) < 3 and hunt().get("bearings")

                bearings = eventually(has_bearings)
            eventually(lambda: "GPS lost" in str(state(port)["notes"]))
            assert ask(port, "/api/settings", {"array": RING | {"radius_m": 0.31}})[0] == 200
            assert eventually(hunt)["bearings"] >= bearings
            eventually(lambda: "azimuth_deg" in state(port)["followed"])


def test_a_usrp_is_tuned_from_the_page_and_said_to_need_a_calibration(tmp_path, monkeypatch):
    monkeypatch.setattr(uhd, "usrp_source", usrp.StandIn)
    monkeypatch.setattr(usrp, "RATE_HZ", BASE.sample_rate_hz)
    line = {"shape": "line", "elements": 2, "spacing_m": 0.3}
    settings = replace(BASE, source="usrp", usrp={"preset": "b210"}, array=line)
    with serving(settings, tmp_path) as (service, port):

        def scans(centre_hz):
            service.receiver.radio.device.play(10_000)
            return (state(port)["band"] or {}).get("center_frequency_hz") == centre_hz

        eventually(lambda: scans(BASE.frequency_hz))
        assert "calibration" in state(port)["station"]["warning"]
        assert ask(port, "/api/tune", {"frequency_hz": 868e6})[0] == 200
        device = weakref.ref(service.receiver.radio.device)
        for change, cause in [
            ({"frequency_hz": 50e6}, "on this USRP"),
            ({"array": RING}, "2 coherent channels"),
        ]:
            assert cause in ask(port, "/api/settings", change)[1]["error"]
        eventually(lambda: scans(868e6))
        assert device() is None
    assert read_settings(tmp_path / "station.json") == replace(settings, frequency_hz=868e6)


def test_a_wrong_setting_changes_nothing_and_says_why(played, tmp_path):
    service, port = played
    saved, settings = (tmp_path / "station.json").read_bytes(), service.settings
    for change, cause in [
        ({"name": "new", "gain_db": 500}, "gain_db"),
        ({"frequency_hz": float("nan")}, "frequency_hz"),
        ({"recordings": str(tmp_path / "other")}, "cannot set 'recordings'"),
        ({"array": RING | {"file": "x"}}, "cannot set 'file'"),
        ({"array": None}, "not removed"),
        ({"array": RING | {"elements": 4}}, "the recording's 5 antennas"),
    ]:
        status, answer = ask(port, "/api/settings", change)
        assert (status, cause in answer["error"]) == (400, True), answer
        assert ((tmp_path / "station.json").read_bytes(), service.settings) == (saved, settings)
    assert ask(port, "/api/record", {"on": True, "path": "x"})[0] == 400
    eventually(lambda: hears_the_source(port))


def test_rebuilding_the_flowgraph_frees_its_buffers(played):
    """Each takes shared memory segments, of which the whole computer has 4096."""

    def segments_after_a_rebuild(name):
        service.change({"name": name})
        return Path("/proc/self/maps").read_text().count("(deleted)")

    service, _ = played
    first, *_, last = map(segments_after_a_rebuild, "abcdefgh")
    assert last < first + 200  # a flowgraph has over 100, and the last may linger


def no_space(*_):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def test_settings_that_cannot_be_saved_leave_the_old_file_and_are_not_applied(
    played, tmp_path, monkeypatch
):
    service, port = played
    files = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(os, "fsync", no_space)
    status, answer = ask(port, "/api/settings", {"name": "new"})
    assert (status, service.settings.name) == (500, "")
    assert "No space" in answer["error"]
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == files


def test_a_full_disk_stops_the_recording_and_not_the_station(played, tmp_path, monkeypatch):
    service, port = played
    assert ask(port, "/api/record", {"on": True})[0] == 200
    eventually(service.receiver.recorder.snapshots_written)
    with monkeypatch.context() as full:
        full.setattr(SigmfWriter, "write", no_space)
        assert "No space" in eventually(lambda: state(port)["station"]["recording_error"])
    assert state(port)["station"]["recording"] is None
    read = service.receiver.recorder.nitems_read(0)
    eventually(lambda: service.receiver.recorder.nitems_read(0) > read + 2**14)
    eventually(lambda: hears_the_source(port))
    [path] = (tmp_path / "kept").glob("*.sigmf-meta")
    with open_recording(path) as recording:
        assert recording.channels == 5

    def records_again():  # a name is a second of the clock's, and is never used twice
        return ask(port, "/api/record", {"on": True})[0] == 200

    eventually(records_again)
    eventually(service.receiver.recorder.snapshots_written)
    assert ask(port, "/api/record", {"on": False})[0] == 200
    assert len(list(path.parent.glob("*.sigmf-meta"))) == 2


def test_a_recording_leaves_room_on_the_disk(played, monkeypatch):
    service, port = played
    assert ask(port, "/api/record", {"on": True})[0] == 200
    monkeypatch.setattr(module, "_SPARE_BYTES", float("inf"))
    service.poll()
    station = state(port)["station"]
    assert (station["recording"], "nearly full" in station["recording_error"]) == (None, True)
    assert "delete recordings" in ask(port, "/api/record", {"on": True})[1]["error"]


def test_a_learned_response_is_put_to_use_and_can_be_set_aside(played, tmp_path, monkeypatch):
    service, port = played
    assert "first follow" in ask(port, "/api/calibrate", {"command": "start"})[1]["error"]
    eventually(lambda: follows(port))
    assert ask(port, "/api/calibrate", {"command": "start"})[0] == 200
    eventually(lambda: "sector_windows" in (state(port)["learner"] or ()))

    azimuths_deg, scene = range(0, 360, 10), emulated.SCENE
    scenes = [
        replace(scene, sources=[replace(scene.sources[0], azimuth_deg=a)]) for a in azimuths_deg
    ]
    windows = [np.array(Simulator(each, 0).take(256)) for each in scenes]
    response = robustdoa.learn_response(scene.array, scene.frequency_hz, windows, azimuths_deg)
    robustdoa.write_response(tmp_path / "station-response.json", response)
    saved = {"state": "saved", "summary": "Learned", "origin": "learner"}
    monkeypatch.setattr(service.receiver.learner, "status", lambda: saved)
    service.poll()
    assert "in use" in state(port)["station"]["response"]
    assert ask(port, "/api/forget", {})[0] == 200
    assert not state(port)["station"]["response"]
    assert (tmp_path / "station-response.old.json").exists()
