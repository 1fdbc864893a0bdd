"""HTTP with a limit on a request's address and headers, which the fast parser would gather without end."""

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from api.http.problems import MEDIA_TYPE, problem

MAX_HEAD_BYTES = 64 * 2**10
"""A request's address and headers."""


class BoundedProtocol(HttpToolsProtocol):
    """Counts the bytes that are no part of a body, and so covers a chunked body's trailers too."""

    _head_bytes = 0

    def data_received(self, data: bytes) -> None:
        while data and not self.transport.is_closing():
            room = MAX_HEAD_BYTES - self._head_bytes
            if not room:
                self._refuse()
                return
            piece, data = data[:room], data[room:]
            self._head_bytes += len(piece)
            super().data_received(piece)

    def on_headers_complete(self) -> None:
        self._head_bytes = 0
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._head_bytes = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._head_bytes = 0
        super().on_message_complete()

    def _refuse(self) -> None:
        body = problem(431, f"The address and headers are over {MAX_HEAD_BYTES >> 10} KiB. Shorten them.").body
        head = (
            "HTTP/1.1 431 Request Header Fields Too Large\r\n"
            f"content-type: {MEDIA_TYPE}\r\ncontent-length: {len(body)}\r\nconnection: close\r\n\r\n"
        )
        self.transport.write(head.encode() + body)
        self.transport.close()
