import pytest
from gnuradio.robustdoa.formats.quantities import parse_frequency_hz, parse_length_m


@pytest.mark.parametrize(
    "text",
    [
        *("433.92e6", "433920000", "433.92M", "433.92MHz", " 433.92 mhz", "433,92M", "433.920M"),
        *("0.43392G", "433920kHz", "433,920,000", "433.920.000 Hz", "433_920_000", "43,39,20,000"),
    ],
)
def test_frequency_reads_as_it_is_written(text):
    assert parse_frequency_hz(text) == 433.92e6


@pytest.mark.parametrize("text", ["0.2", ".2", "0,2", "0,200", "20cm", "200 mm", "0.2m", "2e-1M"])
def test_length_reads_as_it_is_written(text):
    assert parse_length_m(text) == 0.2


def test_inches_and_feet_are_exact():
    assert parse_length_m("12in") == parse_length_m("1 ft") == 0.3048


@pytest.mark.parametrize("text", ["", "M", "20cm", "nan", "1e999", "1.2.3", "4 33M", "433MM"])
def test_what_is_no_frequency_is_refused_with_an_example(text):
    with pytest.raises(ValueError, match=r"not a frequency, such as 433\.92e6"):
        parse_frequency_hz(text)


def test_comma_that_could_part_thousands_is_refused():
    with pytest.raises(ValueError, match="decimals or thousands"):
        parse_frequency_hz("2,400M")
