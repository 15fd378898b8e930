import contextlib
import csv
import sqlite3

import pytest
from gnuradio.robustdoa.cli import main
from gnuradio.robustdoa.study import checkpoint, runner
from gnuradio.robustdoa.study.experiments import EXPERIMENTS
from gnuradio.robustdoa.study.trials import METHODS
from matplotlib import image

SMALL = ["--experiments", "snr", "--methods", "adaptive", "music", "clipped-music", "bound"]


def study(out, *flags):
    return main(["study", "--out", str(out), *SMALL, "--trials", "12", "--workers", "2", *flags])


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    out = tmp_path_factory.mktemp("study")
    assert study(out) == 0
    return out


@pytest.fixture
def stored(monkeypatch):
    """The points whose trials get stored, once for each trial. Figures are not drawn."""
    points, add = [], checkpoint.Checkpoint.add

    def watch(self, batches):
        add(self, batches)
        points.extend(point for point, trials, _ in batches for _ in trials)

    monkeypatch.setattr(checkpoint.Checkpoint, "add", watch)
    for figure in ("scores", "penalties"):
        monkeypatch.setattr(runner.figures, figure, lambda *_: b"")
    return points


def test_tables_give_the_share_lost_beside_each_rmse(whole):
    at_10_db = {row["method"]: row for row in rows(whole / "snr.csv") if row["snr_db"] == "10"}
    assert float(at_10_db["bound"]["rmse_deg"]) == pytest.approx(0.095, rel=0.05)
    assert float(at_10_db["adaptive"]["rmse_deg"]) < 0.2
    assert float(at_10_db["adaptive"]["lost_share"]) == 0 < float(at_10_db["music"]["lost_share"])
    assert {row["trials"] for row in at_10_db.values()} == {"12"}
    for name in ("snr.png", "penalties.png"):
        assert image.imread(whole / name).std() > 0


def test_every_experiment_runs_with_all_its_methods(tmp_path):
    assert main(["study", "--out", str(tmp_path), "--trials", "1", "--workers", "2"]) == 0
    for name, experiment in EXPERIMENTS.items():
        methods = experiment.methods or METHODS
        assert len(rows(tmp_path / f"{name}.csv")) == len(methods) * len(experiment.values)
        assert (tmp_path / f"{name}.png").exists()
    assert "resolved_share" in rows(tmp_path / "separation.csv")[0]


@pytest.mark.usefixtures("stored")
def test_results_depend_on_the_seed_and_not_on_the_workers(whole, tmp_path):
    study(tmp_path / "one", "--workers", "1")
    study(tmp_path / "seed", "--seed", "1")
    assert rows(tmp_path / "one/snr.csv") == rows(whole / "snr.csv")
    assert rows(tmp_path / "seed/snr.csv") != rows(whole / "snr.csv")


def test_interrupted_run_carries_on_and_repeats_nothing(whole, tmp_path, stored, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(runner.tqdm, "update", interrupt)
        assert study(tmp_path) == 130
    assert 0 < len(stored) < 4 * 7 * 12
    assert study(tmp_path) == 0
    assert len(stored) == 4 * 7 * 12
    assert rows(tmp_path / "snr.csv") == rows(whole / "snr.csv")


def test_a_short_run_grows_into_a_long_one(whole, tmp_path, stored):
    study(tmp_path, "--trials", "5")
    short = rows(tmp_path / "snr.csv")
    study(tmp_path)
    assert rows(tmp_path / "snr.csv") == rows(whole / "snr.csv")
    study(tmp_path, "--trials", "5")
    assert rows(tmp_path / "snr.csv") == short
    assert len(stored) == 4 * 7 * 12


def test_only_a_redone_or_retuned_method_is_computed_again(tmp_path, stored, monkeypatch):
    study(tmp_path, "--trials", "1")
    stored.clear()
    monkeypatch.setitem(runner.TUNED["snr"], "clipped-music", {"limit": 9})
    study(tmp_path, "--trials", "1", "--redo", "adaptive")
    assert [point.method for point in stored] == ["adaptive"] * 7 + ["clipped-music"] * 7


@pytest.mark.usefixtures("stored")
def test_a_dask_cluster_gives_the_same_results(whole, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None, local_directory=str(tmp_path / "dask"),
    ) as cluster:  # fmt: skip
        flags = ["--trials", "12", "--scheduler", cluster.scheduler_address]
        assert main(["study", "--out", str(tmp_path), *SMALL, *flags]) == 0
        assert cluster.scheduler.n_tasks > 0
    assert rows(tmp_path / "snr.csv") == rows(whole / "snr.csv")


@pytest.mark.usefixtures("stored")
def test_an_experiment_that_compares_none_of_the_methods_is_left_out(tmp_path):
    assert study(tmp_path, "--methods", "bound", "--experiments", "coupling", "moving") == 0
    assert {path.stem for path in tmp_path.glob("*.csv")} == {"coupling", "beaten", "penalties"}


def test_another_seeds_directory_is_refused(whole, capsys):
    before = rows(whole / "snr.csv")
    assert study(whole, "--seed", "1") == 1
    assert "seed 0" in capsys.readouterr().err
    assert rows(whole / "snr.csv") == before


def test_checkpoint_of_another_version_is_refused(tmp_path, capsys):
    with contextlib.closing(sqlite3.connect(tmp_path / "checkpoint.sqlite")) as database:
        database.executescript("CREATE TABLE later (x); PRAGMA user_version = 99")
    assert study(tmp_path) == 1
    assert "version 99" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "message"), [("snr.csv", "would overwrite"), ("checkpoint.sqlite", "damaged")]
)
def test_files_that_no_study_wrote_are_left_alone(tmp_path, capsys, name, message):
    (tmp_path / name).write_text("my own notes " * 20)
    assert study(tmp_path) == 1
    assert message in capsys.readouterr().err
    assert (tmp_path / name).read_text() == "my own notes " * 20


@pytest.mark.parametrize(
    "flags",
    [
        ("--trials", "0"),
        ("--seed", "-1"),
        ("--workers", "0"),
        ("--redo", "admm"),
        ("--methods", "somp-ls", "--experiments", "moving"),
    ],
)
def test_wrong_flags_are_named_before_anything_is_written(tmp_path, capsys, flags):
    assert study(tmp_path / "out", *flags) == 1
    assert f"{flags[0][2:]} must be" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
