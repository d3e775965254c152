"""HTTP to one daemon: kept connections, the token, retries, and refusals as exceptions."""
from __future__ import annotations

import abc
import base64
import contextlib
import http.client
import json
import os
import random
import secrets
import socket
import ssl
import time
import urllib.parse
from dataclasses import dataclass
from typing import Any, Iterator, Mapping

from ._arrays import to_json
from ._errors import TangentdError, Unreachable
from ._proxy import proxy_for

JSON, NPY = "application/json", "application/x-npy"

_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 5.0
# What a proxy says of a daemon that is down, and what a daemon says of a full disk.
_OUTAGES = (502, 504, 507)


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    def json(self) -> dict[str, Any]:
        document: dict[str, Any] = json.loads(self.body)
        return document

    def refusal(self) -> TangentdError:
        try:
            error = self.json()["error"]
            return TangentdError(error["message"], error["type"], error.get("field"), self.status)
        except (ValueError, LookupError, TypeError):
            text = self.body[:200].decode(errors="replace")
            return TangentdError(f"the reply has the status {self.status}: {text}", status=self.status)

    def retry_after(self) -> float:
        seconds = self.headers.get("Retry-After", "")
        return float(seconds) if seconds.isdecimal() else 0


def path_of(*segments: str, **query: object) -> str:
    given = {key: json.dumps(value) if isinstance(value, bool) else value
             for key, value in query.items() if value is not None}
    path = "".join("/" + urllib.parse.quote(segment, safe="@") for segment in segments)
    return f"{path}?{urllib.parse.urlencode(given)}" if given else path


def _multipart(parts: Mapping[str, bytes]) -> tuple[bytes, str]:
    boundary = secrets.token_hex(16)
    pieces = []
    for name, data in parts.items():
        heading = f'--{boundary}\r\nContent-Disposition: form-data; name="{name}"; filename="{name}"\r\n\r\n'
        pieces += [heading.encode(), data, b"\r\n"]
    return b"".join([*pieces, f"--{boundary}--\r\n".encode()]), f"multipart/form-data; boundary={boundary}"


def _proxy_headers(proxy: urllib.parse.SplitResult) -> dict[str, str]:
    secret = urllib.parse.unquote_to_bytes(f"{proxy.username}:{proxy.password or ''}")
    return {"Proxy-Authorization": f"Basic {base64.b64encode(secret).decode()}"} if proxy.username else {}


class _UnixConnection(http.client.HTTPConnection):
    def __init__(self, path: str, timeout: float | None) -> None:
        super().__init__("localhost", timeout=timeout)
        self._path = path

    def connect(self) -> None:
        self.sock = socket.socket(socket.AF_UNIX)
        self.sock.settimeout(self.timeout)
        self.sock.connect(self._path)


class Routes(abc.ABC):
    """Whatever answers the API's requests: a daemon, or libtangent."""

    @abc.abstractmethod
    def send(self, method: str, path: str, body: bytes | None = None, *, content_type: str = JSON,
             accept: str = JSON) -> Reply:
        """Raises a refusal."""

    @abc.abstractmethod
    def upload(self, path: str, parts: Mapping[str, bytes], *, accept: str = JSON) -> Reply:
        """Posts a form."""

    def call(self, method: str, path: str, body: object = None, **options: Any) -> dict[str, Any]:
        return self.send(method, path, None if body is None else to_json(body), **options).json()


class Transport(Routes):
    """Safe to share between threads, to pickle, and to use after a fork."""

    advice_when_refused = ". Start a daemon with `tangentd serve`, or give the URL of one"

    def __init__(self, url: str, token: str | None, ca_file: str | None, timeout: float | None,
                 patience: float, proxy: str | None = None) -> None:
        self._idle: list[http.client.HTTPConnection] = []
        self._process = os.getpid()
        self.url, self.token, self.ca_file, self.timeout, self.patience = url, token, ca_file, timeout, patience
        self.home = url  # By this its jobs are found again.
        self._socket = url[len("unix:"):] if url.startswith("unix:") else None
        self._address = urllib.parse.urlsplit("http://localhost" if self._socket else url)
        if self._address.scheme not in ("http", "https") or not self._address.hostname:
            raise ValueError(f"expected a URL such as http://127.0.0.1:8080 or unix:PATH, found {url!r}")
        self.proxy, self._proxy = proxy, proxy_for(self._address.scheme, self._address.hostname, proxy)

    def __reduce__(self) -> tuple[Any, ...]:
        return Transport, (self.url, self.token, self.ca_file, self.timeout, self.patience, self.proxy)

    def close(self) -> None:
        idle, self._idle = self._idle, []
        for connection in idle:
            connection.close()

    __del__ = close

    def end(self) -> None:
        """When its client is closed."""
        self.close()

    def _connect(self) -> http.client.HTTPConnection:
        if self._socket:
            return _UnixConnection(self._socket, self.timeout)
        peer = self._proxy.netloc.rpartition("@")[2] if self._proxy else self._address.netloc
        if self._address.scheme == "http":
            return http.client.HTTPConnection(peer, timeout=self.timeout)
        context = ssl.create_default_context(cafile=self.ca_file)
        connection = http.client.HTTPSConnection(peer, timeout=self.timeout, context=context)
        if self._proxy:
            connection.set_tunnel(self._address.netloc, headers=_proxy_headers(self._proxy))
        return connection

    def _exchange_on(self, connection: http.client.HTTPConnection, method: str, path: str, body: bytes | None,
                     headers: Mapping[str, str]) -> Reply:
        target = self._address.path.rstrip("/") + path
        if self._proxy and self._address.scheme == "http":
            target, headers = f"http://{self._address.netloc}{target}", {**headers, **_proxy_headers(self._proxy)}
        try:
            # A daemon that refuses a large body hangs up on it, and its reason can still be read.
            with contextlib.suppress(BrokenPipeError, ConnectionResetError):
                connection.request(method, target, body, headers)
            response = connection.getresponse()
            reply = Reply(response.status, response.headers, response.read())
        except BaseException:
            connection.close()
            raise
        self._idle.append(connection)
        return reply

    def _exchange(self, method: str, path: str, body: bytes | None, headers: Mapping[str, str], once: bool) -> Reply:
        # A kept connection may have been closed, and only a request that can be repeated may find that out.
        if once or self._process != os.getpid():
            self._process = os.getpid()
            self.close()
        with contextlib.suppress(IndexError, ConnectionError, ssl.SSLError, http.client.HTTPException):
            return self._exchange_on(self._idle.pop(), method, path, body, headers)
        return self._exchange_on(self._connect(), method, path, body, headers)

    def send(self, method: str, path: str, body: bytes | None = None, *, content_type: str = JSON, accept: str = JSON,
             once: bool = False, patient: bool = False, retry: bool = True, worker: str | None = None) -> Reply:
        """Waits out 503s, and if `patient` a daemon that is down. `once` marks what must not be done twice."""
        headers = {"Content-Type": content_type, "Accept": accept}
        if self.token:
            headers["Authorization"] = f"Bearer {self.token}"
        if worker:
            headers["Tangentd-Worker"] = worker
        deadline, pause = time.monotonic() + (self.patience if retry else 0), _FIRST_PAUSE
        while True:
            try:
                reply = self._exchange(method, path, body, headers, once)
            except (OSError, http.client.HTTPException) as cause:
                if not patient or time.monotonic() >= deadline:
                    is_missing = self._socket and isinstance(cause, FileNotFoundError)
                    is_refused = is_missing or isinstance(cause, ConnectionRefusedError)
                    advice = self.advice_when_refused if is_refused else ""
                    raise Unreachable(f"no reply from {self.url}: {cause}{advice}") from cause
            else:
                if reply.status < 300:
                    return reply
                may_pass = reply.status == 503 or (patient and reply.status in _OUTAGES)
                if not may_pass or time.monotonic() >= deadline:
                    raise reply.refusal()
                pause = max(pause, reply.retry_after())
            # The jitter keeps a cluster's workers from all coming back at once.
            time.sleep(max(0, min(pause * (1 + random.SystemRandom().random() / 4), deadline - time.monotonic())))
            pause = min(2 * pause, _LONGEST_PAUSE)

    def upload(self, path: str, parts: Mapping[str, bytes], *, accept: str = JSON, once: bool = False) -> Reply:
        body, content_type = _multipart(parts)
        return self.send("POST", path, body, content_type=content_type, accept=accept, once=once)

    def pages(self, key: str, **query: object) -> Iterator[dict[str, Any]]:
        page = self.call("GET", path_of(key, **query))
        yield from page[key]
        while page["next"] is not None:
            page = self.call("GET", path_of(key, after=page["next"], **query))
            yield from page[key]
