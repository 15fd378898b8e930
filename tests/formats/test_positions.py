import numpy as np
import pytest
from gnuradio.robustdoa.formats.positions import read_positions
from hypothesis import given, settings
from hypothesis import strategies as st

EXPECTED_M = [[0.25, 0, 0], [-0.1, 0.5, 0], [0, -1.5, 0]]
PLAIN = "x,y\n0.25,0\n-0.1,0.5\n0,-1.5\n"
quickly = settings(derandomize=True, deadline=None, max_examples=100, database=None)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("positions") / "antennas.txt"

    def write_and_read(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return read_positions(path).positions_m

    return write_and_read


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace("\n", "\r"),
        "0.25,0,0\n-0.1,0.5,0\n0,-1.5,0",
        "0,25;0\r\n;\r\n-0,1;0,5\r\n0;\N{MINUS SIGN}1,5\r\n",
        "0,25  0\n-0,1 0,5\n0 -1,5",
        "# x (cm) y (cm)\n25 0 # mast\n-10 50\n# spare\n0 -150",
        'Roof array, 2024\n\n"Y [mm]","X [mm]",Note\n0,250,"a,\nb"\n500,-100,\n-1500,0,',
        "sep=;\nChannel;x_m;y_m;z_m\n3;0;-1.5;\n1;0.25;0;0\n2;-0.1;0.5;0",
        "A\t0.25\t0\nB\t-0.1\t0.5\nC\t0\t-1.5",
        "0,0.25,0,0\n1,-0.1,0.5,0\n2,0,-1.5,0",
        "[[0.25, 0], [-0.1, 0.5, 0], [0, -1.5]]",
        '[{"X": 0.25, "Y": 0}, {"y": 0.5, "x": "-0.1"}, {"x": 0, "y": -1.5, "z": null}]',
        '{"name": "roof", "positions_cm": [[25, 0], [-10, 50], [0, -150]]}',
        '{"unit": "mm", "x": [250, -100, 0], "y": [0, 500, -1500]}',
        '{"spatial:element_geometry": [{"point": [0.25, 0, 0]}, {"point": [-0.1, 0.5, 0]},'
        ' {"point": [0, -1.5, 0]}]}',
        "channel,x,y\nCH2,0,-1.5\nCH0,0.25,0\nCH1,-0.1,0.5",
        "antenna,RX port,x,y\n1,C,0,-1.5\n2,A,0.25,0\n3,B,-0.1,0.5",
        "Ant 3\t0\t-1.5\nAnt 1\t0.25\t0\nAnt 2\t-0.1\t0.5",
        "2,0,-1.5,0\n0,0.25,0,0\n1,-0.1,0.5,0",
        "name,x,y,cable (m)\nfront,0.25,0,2\nleft,-0.1,0.5,2\nright,0,-1.5,3",
        "id,x,y\nN,0.25,0\nW,-0.1,0.5\nE,0,-1.5",
        "name,x,y\nmast 2,0.25,0\nroof,-0.1,0.5\nspare,0,-1.5",
        "# my roof, v2\n0.25,0\n-0.1,0.5\n0,-1.5",
        "left,forward\n0,0.25\n0.5,-0.1\n-1.5,0",
        "x (right),y (forward)\n0,0.25\n-0.5,-0.1\n1.5,0",
        "East [cm];North [cm]\n0;25\n-50;-10\n150;0",
        "x,y\n25 cm,0\n-100mm,0.5 m\n0,-1.5m",
        "25 cm 0 cm\n-10 cm 50 cm\n0 cm -150 cm",
        "x,y,unit\n25,0,cm\n-100,500,mm\n0,-1.5,m",
        "x;y\n[mm];[mm]\n250,0;0\n-100;500\n0;-1.500",
        "Positions in cm\n25,0\n-10,50\n0,-150",
        "# units: mm\nx,y\n250,0\n-100,500\n0,-1500",
        "A ring of 20 cm (in 3 parts), in the garden\n" + PLAIN,
        "Units in cm\nx,y\n25,0\n-10,50\n0,-150",
        "# y x\n0,0.25\n0.5,-0.1\n-1.5,0",
        "```\n| x | y |\n|---|---|\n| 0.25 | 0 |\n| -0.1 | 0.5 |\n| 0 | -1.5 |\n```",
        "radius (cm),angle\n25,0\n50.990195,258.690068°\n150,90",
        "r,angle ccw (rad)\n0.25,0\n0.50990195,1.76819189\n1.5,-1.570796327",
        '{"channels": [2, 0, 1], "positions": [[0, -1.5], [0.25, 0], [-0.1, 0.5]]}',
        '[{"port": 1, "position": [-0.1, 0.5]}, {"port": 0, "position": [0.25, 0]},'
        ' {"port": 2, "position": [0, -1.5]}]',
    ],
)
def test_positions_read_as_people_save_them(read, text):
    assert np.allclose(read(text), EXPECTED_M)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding_reads_alike(read, encoding):
    assert np.allclose(read("Antennes du château\n" + PLAIN, encoding), EXPECTED_M)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no positions"),
        ("0,0.25,0\n1,-0.1,0.5\n2,0,-1.5", "could be x or the channel's number"),
        ("x,y\n0,25,0\n-0,1,0,5", "line 2 has more than 2 columns"),
        ("x,y\n0.25,O\n1,1\n2,2", "line 2 has 'O' for y"),
        ("0.25,O\n1,1\n2,2", "line 1"),
        ("n/a,0\n1,1\n2,2", "line 1"),
        ("1,1\n#DIV/0!,0\n2,2", "line 2 has '#DIV/0!' for x"),
        ("0,0\n1,1,1", "line 2 has more numbers"),
        ("x,y\n0,0\n1", "line 3 has '' for y"),
        ("x,y\n0,0\nnan,1", "line 3 has 'nan' for x"),
        ("x (wavelengths),y (wavelengths)\n0,0\n1,1", "'wavelengths'"),
        ("x_mm;y_mm\n0;0\n1,250;0", "decimals or thousands"),
        ("channel,x,y\n1,0,0\n1,1,1", "repeat"),
        ("lat,lon\n52.1,4.3\n52.2,4.3", "cannot tell what 'lat', 'lon' stands for"),
        ("# links;vorne\n0;0,2\n0,2;0", "'links', 'vorne'"),
        ("r,theta\n1,0\n1,90", "'theta'"),
        ("channel,x\n0,0.2\n1,0.4", "only 'channel', 'x'"),
        ("x,y,right\n0,0,0\n1,1,1", "one axis"),
        ("jack,x,y\n1,0,0\n0,1,1", "'jack', numbers the rows in another order"),
        ("ch,port,x,y\n0,2,0,0\n1,1,1,1", "different orders"),
        ("ch,x,y\n1,0,0\nref,1,1", "do not each have one number"),
        ("ch,x,y\nRX1 5m,0,0\nRX0 5m,1,1", "do not each have one number"),
        ("id,x,y\n1043,0,0\n1007,1,1", "serial numbers"),
        ("2,0,-1.5\n0,0.25,0\n1,-0.1,0.5", "could be x or the channel's number"),
        ("0,-1.5,2\n0.25,0,0\n-0.1,0.5,1", "could be z or the channel's number"),
        ("x,0.2,0,-0.2\ny,0,0.2,0", "a row for each axis"),
        ("a,0,0\nb,1,1\nTotal,1,1", "line 3 sums up"),
        ("x (cm),y\n0,0\n10,10", "some lengths have no unit"),
        ("x,y\n20cm,0\n10,0", "some lengths have no unit"),
        ("# positions in wavelengths\n0,0\n0,0.5", "'wavelengths'"),
        ("Roof (cm)\n0,0\n0,20", "names cm, but some lengths have no unit"),
        ('{"positions_lambda": [[0, 0], [0, 0.5]]}', "'lambda'"),
        ("r,angle\n1,0\n1,2.094\n1,4.189", "degrees or radians"),
        ("x_mm;y_mm\n0;0\n1.250;0", "decimals or thousands"),
        ("[[0, 0], [1, true]]", "entry 2 has 'True' for y"),
        ('{"a": [[0, 0], [1, 1]]}', "positions_m"),
        ("[[0, 0], [1, 1]", "not valid JSON"),
        ("PK\x03\x04\0\0 a spreadsheet", "not a text file"),
        pytest.param("0,1\n" * 300_000, "over the limit", id="huge"),
    ],
)
def test_doubtful_files_are_explained(read, text, words):
    with pytest.raises(ValueError, match=f"antennas.txt.*{words}"):
        read(text)


@quickly
@given(
    st.lists(st.tuples(*[st.integers(-999, 999)] * 2), min_size=2, max_size=6, unique=True),
    st.sampled_from([(",", "."), (", ", "."), (";", ","), ("\t", ","), (" ", ","), ("  ", ".")]),
    st.booleans(),
)
def test_any_table_reads_back(read, centimetres, marks, header):
    delimiter, decimal_mark = marks
    rows = [[f"{value / 100:g}".replace(".", decimal_mark) for value in p] for p in centimetres]
    text = "\n".join(map(delimiter.join, [["x", "y"]] * header + rows))
    assert np.allclose(read(text)[:, :2] * 100, centimetres)


@quickly
@given(
    st.lists(st.sampled_from([*'xy012,;.-# \n\n"[]{}:', "1e999", "1,2\n", "x,y\n"])).map("".join)
)
def test_any_text_gives_an_array_or_a_message_that_names_the_file(read, text):
    try:
        outcome = np.isfinite(read(text)).all()
    except ValueError as error:
        outcome = "antennas.txt" in str(error)
    assert outcome
