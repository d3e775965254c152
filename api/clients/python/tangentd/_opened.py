"""A surrogate file opened by libtangent, and the routes that it answers."""
from __future__ import annotations

import ctypes
import http.client
from typing import Any, Mapping

from ._errors import TangentdError
from ._native import LibraryPart, library
from ._transport import JSON, Reply, Routes

_MESSAGE_SIZE = 1024


class Opened(Routes):
    """Takes a daemon's place."""

    handle = None

    def __init__(self, file: bytes) -> None:
        self.library = library()
        message = ctypes.create_string_buffer(_MESSAGE_SIZE)
        self.handle = self.library.tangent_open_memory(file, len(file), message, len(message))
        if not self.handle:
            raise TangentdError(message.value.decode(errors="replace"), "bad_file")

    def __del__(self) -> None:
        if self.handle:
            self.library.tangent_close(self.handle)

    def send(self, method: str, path: str, body: bytes | None = None, *, content_type: str = JSON,
             accept: str = JSON) -> Reply:
        size = len(body or b"")
        return self._taken(self.library.tangent_request(self.handle, path.encode(), body, size, accept.encode()))

    def upload(self, path: str, parts: Mapping[str, bytes], *, accept: str = JSON) -> Reply:
        form = (LibraryPart * len(parts))(*[LibraryPart(name.encode(), data, len(data))
                                            for name, data in parts.items()])
        return self._taken(self.library.tangent_request_form(self.handle, path.encode(), form, len(form),
                                                             accept.encode()))

    def _taken(self, given: Any) -> Reply:
        if not given:
            raise MemoryError
        try:
            # Not string_at, which counts in an int.
            content = (ctypes.c_char * given.contents.size).from_address(given.contents.body).raw
            reply = Reply(given.contents.status, http.client.HTTPMessage(), content)
            if given.contents.warning:
                reply.headers["Tangentd-Warning"] = given.contents.warning.decode()
        finally:
            self.library.tangent_reply_free(given)
        if reply.status >= 300:
            raise reply.refusal()
        return reply
