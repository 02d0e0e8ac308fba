"""`timeout_s` is for a whole exchange, in both clients."""

import asyncio
import socket
import threading
from contextlib import contextmanager, suppress

import msgpack
import numpy as np
import pytest

from tilecast_client import AsyncClient, Client, errors

BODY = msgpack.packb({"cells": ["a" * 200]})
HEAD = b"HTTP/1.1 200 OK\r\nContent-Type: application/msgpack\r\nContent-Length: %d\r\n\r\n" % len(BODY)
WHOLE = HEAD + BODY


@contextmanager
def serving(talk):
    """A server that takes one connection, so that a second try would find nobody to answer it."""
    finished = threading.Event()

    def serve():
        with suppress(OSError), listener.accept()[0] as connection:
            talk(connection, finished.wait)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(20)
        (thread := threading.Thread(target=serve)).start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            finished.set()
            thread.join()


def blocking(url, timeout_s, calls):
    with Client(url, timeout_s=timeout_s) as client:
        return [call(client) for call in calls]


def asynchronous(url, timeout_s, calls):
    async def main():
        async with AsyncClient(url, timeout_s=timeout_s) as client:
            return [await call(client) for call in calls]

    return asyncio.run(main())


def list_cells(client):
    return client.list_cells()


pytestmark = pytest.mark.parametrize("play", [blocking, asynchronous])


@pytest.mark.parametrize("earlier", [0, 1], ids=["new connection", "kept alive"])
@pytest.mark.parametrize("at_once", [0, len(HEAD)], ids=["headers", "body"])
def test_a_reply_that_trickles_is_given_up(play, at_once, earlier):
    sent = []

    def talk(connection, pause):
        for reply in [WHOLE] * earlier + [WHOLE[:at_once]]:
            connection.recv(4096)
            connection.sendall(reply)
        for byte in WHOLE[at_once:]:
            if not pause(0.05):
                sent.append(connection.send(bytes([byte])))

    with serving(talk) as url, pytest.raises(errors.TransportError, match=r"after 0.3 s \(timeout_s\)"):
        play(url, 0.3, [list_cells] * (earlier + 1))
    assert len(sent) < len(HEAD)


def test_a_request_that_is_read_slowly_is_given_up(play):
    csi, read = np.zeros((1024, 32, 128), np.complex64), []

    def talk(connection, pause):
        while not pause(0.05):
            read.append(len(connection.recv(2**17)))

    with serving(talk) as url, pytest.raises(errors.TransportError, match="timeout_s"):
        play(url, 0.3, [lambda client: client.schedule("a", 0, csi)])
    assert sum(read) < csi.nbytes / 2


@pytest.mark.slow
def test_each_exchange_has_the_whole_time(play):
    def talk(connection, pause):
        while connection.recv(4096):
            pause(0.2)
            connection.sendall(WHOLE)

    with serving(talk) as url:
        assert play(url, 1.0, [list_cells] * 6) == [["a" * 200]] * 6
