import json

import numpy as np
import pmt
import pytest
from gnuradio.robustdoa import Result, messages


def field(message, key):
    return pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL)


def test_result_becomes_plain_values_without_the_absent_ones():
    one = np.array([1.5])
    result = Result(
        np.array([0.0, 1.0]), "ok", one, one, one, one, 0.25, None, [2], False, True, -np.ones(2)
    )
    fields = messages.from_result(result, offset=np.int64(7), snapshots=64, frequency_hz=433e6)
    assert json.loads(json.dumps(fields)) == fields
    assert fields["azimuths_deg"] == [1.5]
    assert fields["offset"] == 7
    assert not {"time", "impulse_azimuth_deg", "cleaned"} & fields.keys()
    assert messages.to_dict(messages.to_pmt(fields)) == fields


def test_lists_become_uniform_vectors_even_when_empty():
    message = messages.to_pmt(
        {"azimuths_deg": [10], "bad_channels": [], "spectrum_db": [0], "offset": 2**63}
    )
    assert pmt.is_f64vector(field(message, "azimuths_deg"))
    assert pmt.is_s32vector(field(message, "bad_channels"))
    assert pmt.is_f32vector(field(message, "spectrum_db"))
    assert pmt.to_uint64(field(message, "offset")) == 2**63


@pytest.mark.parametrize("count", [0, 2])
def test_tracker_s_lists_have_the_types_that_the_tracker_sends(count):
    lists = {"track_ids": [7] * count, "coasting": [True] * count, "bearings_deg": [10] * count}
    message = messages.to_pmt(lists)
    assert pmt.is_s32vector(field(message, "track_ids"))
    assert pmt.is_s32vector(field(message, "coasting"))
    assert pmt.is_f64vector(field(message, "bearings_deg"))
    assert messages.to_dict(message) == lists


def test_fields_of_other_blocks_survive_serialisation():
    fields = {"track_ids": [3, 4], "ranges_m": [0.5], "station": "a, <b>", "stale": True}
    received = pmt.deserialize_str(pmt.serialize_str(messages.to_pmt(fields)))
    assert messages.to_dict(received) == fields


@pytest.mark.parametrize(
    "message",
    [
        pmt.intern("text"),
        pmt.cons(pmt.intern("angle"), pmt.from_double(1)),
        pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(3, 0)),
        pmt.to_pmt({1: 2}),
        pmt.to_pmt({"azimuths_deg": "north"}),
        pmt.to_pmt({"azimuths_deg": [1.0], "sigmas_deg": [1.0, 2.0]}),
        pmt.to_pmt({"azimuths_deg": [1.0], "coasting": [0, 1]}),
        pmt.to_pmt({"track_ids": [1, 2], "bearings_deg": [1.0]}),
        pmt.to_pmt({"track_ids": [1.5]}),
        pmt.to_pmt({"bearings_deg": "north"}),
        pmt.to_pmt({"heading_stale": "no"}),
        pmt.to_pmt({"offset": -1}),
        pmt.to_pmt({"time": 1j}),
    ],
    ids=str,
)
def test_malformed_message_is_a_value_error(message):
    with pytest.raises(ValueError, match=r"must be|entries"):
        messages.to_dict(message)
