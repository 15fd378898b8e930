import subprocess
import sys

from gnuradio.robustdoa.bindings import core
from gnuradio.robustdoa.cli import main


def test_names_the_target_and_gives_a_figure_in_every_cell():
    program = "import sys; from gnuradio.robustdoa.cli import main; sys.exit(main())"
    tables = ["music", "band", "selector", "block"]
    command = [sys.executable, "-c", program, "bench", "--rounds=1", "--only", *tables]
    lines = subprocess.check_output(command, text=True).splitlines()
    assert core.simd_target() in lines[0]
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines if " x " in line]
    assert [row[0] for row in rows] == [
        *("5 x 65536", "5 x 1024", "10 x 30", "16 x 16384"),
        "5 x 2048, real antennas, two sources counted",
        "5 x 4096, real antennas, driving",
        *("5 x 262144", "5 x 2.4 MS/s", "5 x 65536", "5 x 1024"),
    ]
    assert all(float(cell) > 0 for row in rows for cell in row[1:])


def test_refuses_no_rounds(capsys):
    assert main(["bench", "--rounds", "0"]) == 1
    assert "--rounds must be 1 to" in capsys.readouterr().err
