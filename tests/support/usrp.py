"""A stand-in for `uhd.usrp_source`. The real one is never made: it searches the network."""

import functools
import queue
import re
from types import SimpleNamespace

import numpy as np
import pmt
from gnuradio import gr, uhd

REAL = uhd.usrp_source
RATE_HZ, PACKET = 1000.0, 50

_TYPES = {"float": (float, int), "int": int, "str": str, "bool": bool}
_PARAMETER = re.compile(r"(\w+): ([\w.]+)( = )?")


def real_overloads(name):
    """Each signature that the installed gr-uhd documents: (type, has a default) a parameter."""
    signatures = re.findall(rf"{name}\(self: [\w.]+(.*)\) ->", getattr(REAL, name).__doc__)
    return [
        [(_real_type(kind), bool(default)) for _, kind, default in _PARAMETER.findall(signature)]
        for signature in signatures
    ]


def real_class_takes(name, arguments):
    return any(
        len(arguments) <= len(parameters)
        and all(isinstance(x, kind) for x, (kind, _) in zip(arguments, parameters, strict=False))
        and all(has_default for _, has_default in parameters[len(arguments) :])
        for parameters in real_overloads(name)
    )


def _real_type(name):
    """The bindings' own class, which gr-uhd hides behind a subclass in the case of requests."""
    if name in _TYPES:
        return _TYPES[name]
    found = getattr(pmt if name.startswith("pmt") else uhd, name.rpartition(".")[2])
    return next(kind for kind in found.__mro__ if f"{kind.__module__}.{kind.__name__}" == name)


def checked(method):
    """Records each call, and fails one that the installed class would not take."""

    @functools.wraps(method)
    def call(self, *arguments):
        assert real_class_takes(method.__name__, arguments), (method.__name__, arguments)
        self.calls.append((method.__name__, *arguments))
        return method(self, *arguments)

    return call


class StandIn(gr.sync_block):
    """Sends samples when `play` is called, and tags them as gr-uhd does.

    A sample's real part is its number since the clock was set, and its imaginary part is the
    frequency in MHz that its channel was on at that instant. As in UHD, a B210 whose master clock
    is not pinned halves it when streaming starts, and keeps its count of ticks.
    """

    boards, is_locked = 1, True

    def __init__(self, device_args, stream_args):
        assert real_class_takes("__init__", (device_args, stream_args))
        super().__init__("stand_in", None, [np.complex64] * len(stream_args.channels))
        self.device_args, self.calls = device_args, []
        self._tunings = [[(0, 0.0)] for _ in stream_args.channels]
        self._epoch_s, self._sample, self._command_sample = 0, 0, None
        self._packets, self._tag_now = queue.SimpleQueue(), True

    def start(self):
        if "type=b200" in self.device_args and "master_clock_rate" not in self.device_args:
            self._epoch_s *= 2
        return True

    def play(self, count):
        for start in range(self._sample, self._sample + count, PACKET):
            self._packets.put((start, self._tag_now and [t[-1][1] for t in self._tunings]))
            self._tag_now = False
        self._sample += count

    def overflow(self, count):
        self._sample += count
        self._tag_now = True

    def work(self, input_items, output_items):
        try:
            start, frequencies_hz = self._packets.get(timeout=0.01)
        except queue.Empty:
            return 0
        numbers = start + np.arange(PACKET)
        for channel, output in enumerate(output_items):
            for since, frequency_hz in self._tunings[channel]:
                tuned = numbers >= since
                output[:PACKET][tuned] = numbers[tuned] + 1j * frequency_hz / 1e6
            if frequencies_hz:
                self._tag(channel, start, frequencies_hz[channel])
        return PACKET

    def _tag(self, channel, sample, frequency_hz):
        whole_s, fraction_s = divmod(sample / RATE_HZ, 1)
        whole = pmt.from_uint64(self._epoch_s + int(whole_s))
        for key, value in (
            ("rx_time", pmt.make_tuple(whole, pmt.from_double(fraction_s))),
            ("rx_rate", pmt.from_double(RATE_HZ)),
            ("rx_freq", pmt.from_double(frequency_hz)),
        ):
            self.add_item_tag(channel, self.nitems_written(0), pmt.intern(key), value)

    def __getattr__(self, name):
        """Setters with no effect on the samples are only checked and recorded."""
        if not name.startswith("set_") or hasattr(gr.block, name):
            return super().__getattr__(name)

        def method(*_):
            pass

        method.__name__ = name
        return functools.partial(checked(method), self)

    @checked
    def set_time_now(self, time, board):
        self._epoch_s = time.get_full_secs()

    @checked
    def get_time_now(self, board):
        return uhd.time_spec(self._epoch_s, self._sample / RATE_HZ)

    @checked
    def set_command_time(self, time, board):
        seconds = time.get_full_secs() - self._epoch_s + time.get_frac_secs()
        self._command_sample = round(seconds * RATE_HZ)

    @checked
    def clear_command_time(self, board):
        self._command_sample = None

    @checked
    def set_center_freq(self, request, channel):
        self._tunings[channel].append((self._command_sample or self._sample, request.target_freq))
        self._tag_now = True
        result = uhd.tune_result()
        result.actual_dsp_freq = 123.0
        return result

    @checked
    def get_samp_rate(self):
        return RATE_HZ

    @checked
    def get_num_mboards(self):
        return self.boards

    @checked
    def get_mboard_sensor_names(self, board):
        return ["ref_locked"]

    @checked
    def get_mboard_sensor(self, name, board):
        return uhd.sensor_value(name, self.is_locked, "locked", "unlocked")

    @checked
    def get_freq_range(self, channel):
        return _range(70e6, 6e9)

    @checked
    def get_gain_range(self, channel):
        return _range(0, 76)


def _range(start, stop):
    limits = {"start": lambda: start, "stop": lambda: stop}
    assert all(hasattr(uhd.meta_range_t, name) for name in limits)
    return SimpleNamespace(**limits)
