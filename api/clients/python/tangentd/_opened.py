"""A surrogate file opened by libtangent, and the routes that it answers."""
from __future__ import annotations

import ctypes
import http.client

from ._errors import TangentdError
from ._native import library
from ._transport import JSON, Reply, Routes

_MESSAGE_SIZE = 1024


class Opened(Routes):
    """Takes a daemon's place. With no file, it has only the routes that need no surrogate."""

    handle = None

    def __init__(self, file: bytes | None = None) -> None:
        self.library = library()
        if file is not None:
            message = ctypes.create_string_buffer(_MESSAGE_SIZE)
            self.handle = self.library.tangent_open_memory(file, len(file), message, len(message))
            if not self.handle:
                raise TangentdError(message.value.decode(errors="replace"), "bad_file")

    def __del__(self) -> None:
        if self.handle:
            self.library.tangent_close(self.handle)

    def send(self, method: str, path: str, body: bytes | None = None, *, content_type: str = JSON,
             accept: str = JSON) -> Reply:
        given = self.library.tangent_request(self.handle, path.encode(), body, len(body or b""), accept.encode())
        if not given:
            raise MemoryError
        try:
            # Not string_at, which counts in an int.
            content = (ctypes.c_char * given.contents.size).from_address(given.contents.body).raw
            reply = Reply(given.contents.status, http.client.HTTPMessage(), content)
        finally:
            self.library.tangent_reply_free(given)
        if reply.status >= 300:
            raise reply.refusal()
        return reply
