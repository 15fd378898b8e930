"""Samples gather before a thread wakes for them, and none is held back for good."""

import socket
import threading

import numpy as np
import pytest
from gnuradio.robustdoa.heimdall.frames import Frame, FrameQueue
from gnuradio.robustdoa.sockets.link import Link

LONG_S = 600  # a wait that runs its course fails the test


def frame(number, rate_hz=2.4e6):
    return Frame(np.zeros((1, 2), np.uint8), 1000, 433e6, rate_hz, number, 0)


def in_background(work, *arguments):
    results = []
    thread = threading.Thread(target=lambda: results.append(work(*arguments)), daemon=True)
    thread.start()
    return thread, results


def test_a_reader_sleeps_until_its_batch_is_in():
    queue = FrameQueue()
    reader, results = in_background(queue.get, LONG_S, 3000)
    for number in range(3):
        reader.join(0.05)
        assert reader.is_alive()
        queue.put(frame(number))
    reader.join(30)
    assert [each.time_s for each in results] == [0]


def test_a_short_batch_comes_when_the_time_is_up():
    queue = FrameQueue()
    queue.put(frame(7))
    assert queue.get(0.01, 3000).time_s == 7
    assert queue.get(0.01, 3000) is None


def test_a_queue_that_cannot_hold_the_batch_wakes_its_reader_when_full():
    queue = FrameQueue()
    reader, results = in_background(queue.get, LONG_S, 10**6)
    reader.join(0.05)
    dropped = sum(queue.put(frame(number, rate_hz=2000)) for number in range(3))
    reader.join(30)
    assert (dropped, [each.time_s for each in results]) == (0, [0])


@pytest.mark.parametrize("room", [None, 2**15])
def test_bytes_gather_in_any_receive_buffer_and_a_last_one_is_still_read(room):
    sent = np.random.default_rng(1).bytes(600_000)
    with socket.create_server(("127.0.0.1", 0)) as server:
        near = socket.socket()
        if room:
            near.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, room)
        near.connect(server.getsockname())
        with server.accept()[0] as far, Link(near, lambda silent_s: None) as link:
            in_background(far.sendall, sent)
            waiter, _ = in_background(link.await_bytes, len(sent), LONG_S)
            waiter.join(30)
            assert not waiter.is_alive()
            assert link.read(len(sent)) == sent
            far.sendall(b"x")
            assert any(link.poll(1) == b"x" for _ in range(100))
