import pytest
from gnuradio.robustdoa.tuning_plan import TuningPlan


@pytest.mark.parametrize(
    ("signal_hz", "tuner_hz"),
    [(434.5e6, 433.92e6), (433.1e6, 433.92e6), (433.925e6, 433.825e6), (435e6, 434.9e6)],
)
def test_tuner_moves_only_for_a_signal_on_its_spike_or_at_its_edge(signal_hz, tuner_hz):
    plan = TuningPlan(2.4e6, 25e3)
    assert plan(434.02e6) == (433.92e6, 100e3)
    assert plan(signal_hz) == (tuner_hz, signal_hz - tuner_hz)


@pytest.mark.parametrize("bandwidth_hz", [1e3, 200e3, 1.5e6, 2.4e6])
@pytest.mark.parametrize("signal_hz", [24e6, 1766e6])
def test_tuner_stays_in_range_and_the_signal_in_the_band(signal_hz, bandwidth_hz):
    tuner_hz, offset_hz = TuningPlan(2.4e6, bandwidth_hz)(signal_hz)
    assert 24e6 <= tuner_hz <= 1766e6
    assert abs(offset_hz) + bandwidth_hz / 2 <= 1.2e6


def test_frequency_out_of_range_is_refused_with_the_range():
    with pytest.raises(ValueError, match="24 to 1766 MHz, not 2400 MHz"):
        TuningPlan(2.4e6, 25e3)(2.4e9)
