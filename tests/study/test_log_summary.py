from gnuradio.robustdoa.study.log_summary import MAX_WINDOWS, Summary


def summary_of(records, **options):
    summary = Summary(**options)
    for record in records:
        summary.add(record)
    return summary


def test_long_log_is_thinned_evenly_but_keeps_a_lone_bearing():
    count = 5 * MAX_WINDOWS
    summary = summary_of({"azimuths_deg": [40.0] * (n == 777)} for n in range(count))
    numbers = [window.clocks["window"] for window in summary.windows]
    assert [number // 8 for number in numbers] == list(range(count // 8))
    assert 777 in numbers
    assert (summary.count, summary.measured, summary.histogram[40]) == (count, 1, 1)


def test_sources_that_take_turns_both_survive_thinning():
    summary = summary_of({"azimuths_deg": [90.0 * (n % 2)]} for n in range(2 * MAX_WINDOWS))
    assert {window.readings[0].azimuth_deg for window in summary.windows} == {0, 90}


def test_doubtful_bearings_are_not_counted():
    bearing = {"azimuths_deg": [300.0], "heading_deg": 90.0}
    changes = [{}, {"coasting": [1]}, {"sigmas_deg": [104.0]}, {"heading_stale": True}]
    summary = summary_of([bearing | change for change in changes], true_bearings=True)
    assert (summary.histogram[30], summary.histogram.sum(), summary.measured) == (1, 1, 1)
