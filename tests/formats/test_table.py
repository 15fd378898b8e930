import pytest
from gnuradio.robustdoa.formats.quantities import DEGREES
from gnuradio.robustdoa.formats.table import Column, read_table

COLUMNS = {"time": Column("time|utc"), "azimuth": Column("az(imuth)?", DEGREES, 1000)}


@pytest.mark.parametrize(
    "text",
    [
        "time,azimuth\n12:00:01,45.5\n12:00:09,90",
        "Walk 2\n\nUTC;Az (°)\n12:00:01;45,5\nUTC;Az (°)\n12:00:09;90\n",
        "azimuth_deg\tnote\ttime\n45,500\tby the gate\t12:00:01\n90\t\t12:00:09",
        "# time azimuth\n12:00:01 45.5 deg\n12:00:09 90",
    ],
)
def test_table_of_text_and_one_number_reads_by_its_header(text):
    header, rows, *_ = read_table(text, COLUMNS, lambda keys: len(keys) == 2)
    assert [(header.text(row, "time"), header.number(row, "azimuth")) for row in rows] == [
        ("12:00:01", 45.5),
        ("12:00:09", 90),
    ]
