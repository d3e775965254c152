"""Which proxy leads to a daemon. The variables are read as curl reads them, so that all clients agree."""
from __future__ import annotations

import contextlib
import ipaddress
import os
import re
import socket
import urllib.parse

from ._errors import warn


def _is_loopback(host: str) -> bool:
    """0.0.0.0 and :: reach this machine too."""
    try:
        address = ipaddress.ip_address(host if ":" in host else socket.inet_aton(host.rstrip(".")))
    except (OSError, ValueError):
        return f".{host.rstrip('.')}".endswith(".localhost")
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback or address.is_unspecified


def _first_set(*names: str) -> str:
    return next((os.environ[name] for name in names if os.environ.get(name)), "")


def _covers(entry: str, host: str) -> bool:
    with contextlib.suppress(ValueError):
        return ipaddress.ip_address(host) in ipaddress.ip_network(entry, strict=False)
    return entry == "*" or f".{host.rstrip('.')}".endswith(f".{entry.strip('.')}")


def _from_environment(scheme: str, host: str) -> str | None:
    # Not HTTP_PROXY, which a request's header can set in a CGI program.
    own = ["http_proxy"] if scheme == "http" else ["https_proxy", "HTTPS_PROXY"]
    proxy = _first_set(*own, "all_proxy", "ALL_PROXY")
    exempt = re.findall(r"[^\s,]+", _first_set("no_proxy", "NO_PROXY").lower())
    if not proxy or any(_covers(entry, host) for entry in exempt):
        return None
    kind, separator, _ = proxy.partition("://")
    if separator and kind.lower() != "http":
        warn(f"the environment names a {kind} proxy, which this client cannot use; it goes to {host} directly")
        return None
    return proxy


def proxy_for(scheme: str, host: str, named: str | None) -> urllib.parse.SplitResult | None:
    proxy = None if _is_loopback(host) else named or _from_environment(scheme, host)
    if not proxy:
        return None
    parts = urllib.parse.urlsplit(proxy if "://" in proxy else f"http://{proxy}")
    if parts.scheme != "http" or not parts.hostname:
        raise ValueError(f"expected a proxy such as http://proxy:3128, found {proxy!r}")
    return parts
