import numpy as np
import pmt
import pytest
from gnuradio import gr, robustdoa
from gnuradio.robustdoa.learning.session import Session
from gnuradio.robustdoa.learning.tracks import Transmitter
from support.antennas import FREQUENCY_HZ, RING, ROUND_DEG, circles, play, rms_error_deg, windows
from support.flowgraph import Collector, Feeder, post, run_to_end, running, wait_until


def test_a_figure_of_eight_is_followed_learned_and_saved(tmp_path):
    drive, path = circles(360, -720), tmp_path / "car.json"
    place = dict(zip(("latitude_deg", "longitude_deg"), drive.place_of(0), strict=True))
    learner = robustdoa.response_learner(RING, path=path, circles=2, **place)
    graph = play(drive, learner)
    sent = Collector(graph, learner, "status")
    run_to_end(graph, 200)
    outcome = learner.status()
    assert (outcome["state"], outcome["uncovered_deg"]) == ("saved", [])
    assert outcome["error_after_deg"] < outcome["error_before_deg"]
    assert 720 <= outcome["turned_deg"] < 1000
    assert rms_error_deg(RING.with_response(robustdoa.read_response(path))) < 1.2
    covered = [status["covered_fraction"] for status in sent.dicts()]
    assert covered == sorted(covered)
    assert (covered[0], covered[-1]) == (0, 1)


class Bench:
    """A transmitter that is carried round, with a learner that is told where it is."""

    def __init__(self, path=None):
        self.graph = gr.top_block()
        self.learner = robustdoa.response_learner(
            RING, FREQUENCY_HZ, 5120, path, snapshots=512, at_start=False
        )
        self._feeder = Feeder(self.graph, self.learner, 5)

    def command(self, message, state):
        post(self.learner, "command", message)
        return wait_until(lambda: (s := self.learner.status())["state"] == state and s, 120)

    def hear(self, true_deg, stated_deg):
        for samples, azimuth in zip(windows(true_deg, snapshots=512), stated_deg, strict=True):
            post(self.learner, "azimuth", pmt.cons(pmt.intern("value"), pmt.to_pmt(float(azimuth))))
            wait_until(lambda a=azimuth: self.learner.status().get("azimuth_deg") == a)
            count = self.learner.status()["windows"]
            self._feeder.feed(samples)
            wait_until(lambda n=count: self.learner.status()["windows"] > n)


def test_commands_start_cancel_and_finish_and_wrong_ones_change_nothing():
    bench = Bench()
    with running(bench.graph):
        for wrong in ("finish", "jump", 3, {"command": "start", "latitude_deg": 200.0}):
            post(bench.learner, "command", wrong)
        assert "No signal" in bench.command({"command": "start"}, "gathering")["advice"]
        bench.hear([0, 20, 40], [0, 20, 40])
        assert bench.learner.status()["uncovered_deg"] == [40, 0]
        bench.command("cancel", "idle")
        assert bench.command("start", "gathering")["windows"] == 0
        bench.hear(ROUND_DEG, ROUND_DEG)
        outcome = bench.command(pmt.cons(pmt.intern("pressed"), pmt.intern("finish")), "learned")
    assert "Not covered: nothing" in outcome["report"]
    assert rms_error_deg(RING.with_response(bench.learner.lesson.response)) < 0.2


def test_nonsense_is_not_saved(tmp_path):
    bench = Bench(tmp_path / "car.json")
    with running(bench.graph):
        bench.command("start", "gathering")
        assert "no signal" in bench.command("finish", "failed")["advice"]
        bench.command("start", "gathering")
        bench.hear(np.random.default_rng(0).permutation(ROUND_DEG), ROUND_DEG)
        assert bench.command("finish", "failed")["severity"] == "error"
    assert not list(tmp_path.iterdir())


def test_stopping_halfway_keeps_an_earlier_response(tmp_path):
    path = tmp_path / "car.json"
    for azimuths in (ROUND_DEG[:12], ROUND_DEG[12:24]):
        bench = Bench(path)
        with running(bench.graph):
            bench.command("start", "gathering")
            bench.hear(azimuths, azimuths)
    assert "is kept" in bench.learner.status()["advice"]
    variances = robustdoa.read_response(path).azimuth_variances[0]
    assert variances[60] < variances[180] / 100


def test_another_kind_of_file_is_refused_at_once(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(ValueError, match="is kept"):
        robustdoa.response_learner(RING, path=tmp_path / "notes")


def test_a_noisy_heading_adds_up_to_no_circle():
    session, rng = Session(RING, Transmitter()), np.random.default_rng(0)
    session.hears = True
    for step, heading_deg in enumerate(np.linspace(0, 360, 600) + rng.normal(0, 1.5, 600)):
        session.add_report({"heading_deg": heading_deg % 360}, step / 10)
    assert 345 < session.turned_deg < 365
