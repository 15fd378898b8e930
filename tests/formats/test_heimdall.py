import contextlib
from dataclasses import replace

import numpy as np
import pytest
from gnuradio.robustdoa.formats import heimdall_v1 as v1
from gnuradio.robustdoa.formats import heimdall_v2 as v2
from gnuradio.robustdoa.formats.heimdall import ProtocolError
from hypothesis import given, settings
from hypothesis import strategies as st
from support.heimdall_bytes import v2_packet

# What the firmware's own encoder gives for V1_HEADER, by offset. All other bytes are zero.
V1_ROWS = {
    0: "5a b9 f7 2b 00 00 00 00 6b 72 61 6b 65 6e 35 00",
    16: "00 00 00 00 00 00 00 00 00 00 00 00 05 00 00 00",
    32: "00 00 00 00 00 00 00 00 00 18 dd 19 00 00 00 00",
    48: "00 9f 24 00 00 00 00 00 00 9f 24 00 00 00 00 00",
    64: "00 00 10 00 00 00 00 00 00 68 e5 cf 8b 01 00 00",
    80: "2b 00 00 00 0a 00 00 00 00 00 00 00 00 00 00 00",
    96: "03 00 00 00 20 00 00 00 00 00 00 00 92 01 00 00",
    112: "92 01 00 00 92 01 00 00 92 01 00 00 92 01 00 00",
    224: "00 00 00 00 00 00 00 00 00 00 00 00 01 00 00 00",
    240: "01 00 00 00 06 00 00 00 00 00 00 00 00 00 00 00",
    1008: "00 00 00 00 00 00 00 00 00 00 00 00 07 00 00 00",
}
V1_BYTES = b"".join(bytes.fromhex(V1_ROWS.get(at, "00" * 16)) for at in range(0, 1024, 16))
V1_HEADER = v1.Header(
    5, 1048576, 433.92e6, 2.4e6, (40.2,) * 5, index=10, block_index=43, end_time_ms=1700000000000
)
V2_BYTES = bytes.fromhex("4d434851 00000005 00004000 00000004" + "00" * 16 + "c0e8ce4dcdcc2042" * 5)
V2_HEADER = v2.Header(16384, (433.92e6,) * 5, (40.2,) * 5)

seeded = settings(derandomize=True, deadline=None, database=None)


@pytest.mark.parametrize(
    ("header", "wire", "payload_bytes"),
    [(V1_HEADER, V1_BYTES, 41_943_040), (V2_HEADER, V2_BYTES, 163_840)],
    ids=["v1", "v2"],
)
def test_header_matches_the_firmwares_bytes(header, wire, payload_bytes):
    assert header.pack() == wire
    assert type(header).unpack(wire) == header
    assert (header.payload_bytes, header.fault) == (payload_bytes, None)


def test_commands_match_the_firmwares_bytes():
    assert v1.frequency_command(433.92e6) == bytes.fromhex("46524551 0018dd19") + bytes(120)
    assert v1.gain_command([40, 0.1]) == b"GAIN" + bytes.fromhex("92010000") + bytes(120)
    assert v2.frequency_command(433.92e6) == b'{"command":"set_frequency","frequency":433920000}\n'
    assert v2.gain_command(40.2) == b'{"command":"set_gain","gain":40.2}\n'


def test_v2_bytes_are_centred_on_128():
    payload, samples = np.array([128, 255, 1, 128], np.uint8), np.empty(2, np.complex64)
    v2.decode(payload, samples)
    assert samples.tolist() == [1j, -1]


def test_manual_calibration_of_a_kerberos_is_no_fault():
    assert v2.Header.unpack(v2_packet(0, state=0x104)[:72]).fault is None


@pytest.mark.parametrize(
    ("before", "after", "missing"), [(4, 5, 0), (4, 8, 3), (2**32 - 1, 0, 0), (900, 0, None)]
)
def test_v1_frame_numbers_wrap_and_restart(before, after, missing):
    earlier, later = (replace(V1_HEADER, index=index) for index in (before, after))
    assert later.frames_since(earlier) == missing


@pytest.mark.parametrize(("wire", "good"), [(v1, V1_BYTES), (v2, V2_BYTES)], ids=["v1", "v2"])
@seeded
@given(data=st.data())
def test_damaged_header_is_refused_or_has_a_bounded_length(wire, good, data):
    damaged = bytearray(good)
    edits = st.tuples(st.integers(0, min(len(good), 256) - 1), st.integers(0, 255))
    for offset, value in data.draw(st.lists(edits, max_size=8)):
        damaged[offset] = value
    length = data.draw(st.just(len(good)) | st.integers(0, len(good)))
    with contextlib.suppress(ProtocolError):
        header = wire.Header.unpack(bytes(damaged[:length]))
        assert header.channels <= wire.MAX_CHANNELS
        assert header.samples <= wire.MAX_SAMPLES
        assert header.fault or 0 < header.frequency_hz < np.inf


@seeded
@given(st.integers(1, 32), st.integers(0, 2**23), st.integers(0, 2**53), st.integers(0, 2**32 - 1))
def test_v1_header_survives_a_round_trip(channels, samples, frequency_hz, index):
    header = v1.Header(channels, samples, frequency_hz, 1e6, (49.6,) * channels, index=index)
    assert v1.Header.unpack(header.pack()) == header


@seeded
@given(
    st.binary() | st.text().map(lambda text: f'{{"settings":{{"sample_rate":{text}}}}}'.encode())
)
def test_any_control_line_gives_a_plausible_rate_or_none(line):
    rate_hz = v2.reported_rate_hz(v2.unpack_line(line))
    assert rate_hz is None or 0 < rate_hz < np.inf
