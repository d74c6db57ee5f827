"""A slow network on loopback: a TCP relay that delays what it passes on, in both directions."""

import contextlib
import queue
import socket
import threading
import time
from collections.abc import Callable, Iterator


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextlib.contextmanager
def relay(target_port: int, delay: float) -> Iterator[int]:
    """Yield the port that leads to the target."""

    def accept() -> None:
        while True:
            near, _ = server.accept()
            try:
                far = socket.create_connection(("127.0.0.1", target_port))
            except OSError:
                near.close()
                continue
            for source, sink in ((near, far), (far, near)):
                sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                _pass_on(source, sink, delay)

    with socket.create_server(("127.0.0.1", 0)) as server:
        _in_background(accept)
        yield server.getsockname()[1]


def _pass_on(source: socket.socket, sink: socket.socket, delay: float) -> None:
    under_way = queue.SimpleQueue[tuple[float, bytes]]()

    def receive() -> None:
        try:
            while data := source.recv(2**20):
                under_way.put((time.monotonic() + delay, data))
        finally:
            under_way.put((0, b""))

    def send() -> None:
        for due, data in iter(under_way.get, (0, b"")):
            time.sleep(max(due - time.monotonic(), 0))
            sink.sendall(data)
        sink.shutdown(socket.SHUT_WR)

    _in_background(receive)
    _in_background(send)


def _in_background(work: Callable[[], None]) -> None:
    def until_closed() -> None:
        with contextlib.suppress(OSError):
            work()

    threading.Thread(target=until_closed, daemon=True).start()
