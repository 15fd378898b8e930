"""Scripted servers on loopback, and a KrakenSDR Source with everything that it sends kept."""

import contextlib
import socket
import threading

import numpy as np
import pmt
from gnuradio import blocks, gr, robustdoa
from support.flowgraph import Collector, wait_until


class Server:
    """Runs one script for each connection in turn. With no script, it refuses connections."""

    def __init__(self, *scripts):
        self._listener = socket.socket()
        self._listener.bind(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        if scripts:
            self.serve(*scripts)

    def serve(self, *scripts):
        self._listener.listen()
        threading.Thread(target=self._run, args=(scripts,), daemon=True).start()

    def _run(self, scripts):
        for script in scripts:
            with contextlib.suppress(OSError), self._listener.accept()[0] as connection:
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                script(connection)

    def close(self):
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()


def keep_silent(connection):
    while connection.recv(4096):
        pass


def sends(protocol, frames, send=socket.socket.sendall):
    """A script that sends these frames, each when the protocol allows, and then hangs up."""

    def script(connection):
        expected = b"streaming"
        for frame in frames:
            if protocol == 1 and connection.recv(1024) != expected:
                return
            expected = b"IQDownload"
            send(connection, frame)
        if protocol == 1:
            connection.recv(1024)  # closing with a request unread would reset the connection

    return script


class Rig:
    """A source that runs for the length of a `with` block, into sinks or through `valves`."""

    def __init__(self, protocol, data_port, control_port, valves=(), **arguments):
        self.graph = gr.top_block()
        self.source = robustdoa.kraken_source(
            protocol, "127.0.0.1", data_port, control_port, **arguments
        )
        self._sinks = [blocks.vector_sink_c() for _ in range(arguments.get("channels", 5))]
        for channel, sink in enumerate(self._sinks):
            self.graph.connect((self.source, channel), *valves[channel : channel + 1], sink)
        self.status = Collector(self.graph, self.source, "status")

    def __enter__(self):
        self.graph.start()
        return self

    def __exit__(self, *_):
        self.graph.stop()
        self.graph.wait()

    def count(self):
        return min(sink.nitems_read(0) for sink in self._sinks)

    def wait_for(self, count):
        wait_until(lambda: self.count() >= count)

    def samples(self, count=0):
        """All that there are, once there are `count`."""
        self.wait_for(count)
        rows = [sink.data() for sink in self._sinks]
        return np.array([row[: min(map(len, rows))] for row in rows], np.complex64)

    def tags(self, key, channel=0):
        tags = self._sinks[channel].tags()
        return [(tag.offset, pmt.to_python(tag.value)) for tag in tags if str(tag.key) == key]

    def warnings(self):
        return [report["message"] for report in self.status.dicts() if "message" in report]
