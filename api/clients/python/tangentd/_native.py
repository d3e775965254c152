"""Where the program and libtangent are. A wheel of `make wheel` holds both; the pure client looks for them."""
from __future__ import annotations

import ctypes
import functools
import os
import pathlib
import shutil
from typing import Any

from ._errors import TangentdError

_BUNDLE = pathlib.Path(__file__).resolve().with_name("_bundle")
_SONAME = "libtangent.so.1"
_ADVICE = "Install the wheel of `make wheel`, the package of `make deb`, or with `make install`; or set"


class LibraryReply(ctypes.Structure):
    _fields_ = [("status", ctypes.c_int), ("content_type", ctypes.c_char_p), ("body", ctypes.c_void_p),
                ("size", ctypes.c_size_t), ("warning", ctypes.c_char_p)]


class LibraryOrder(ctypes.Structure):
    _fields_ = [(name, ctypes.c_void_p) for name in ("surrogate", "workspace", "value", "jacobian", "bound")]


class LibraryPart(ctypes.Structure):
    _fields_ = [("name", ctypes.c_char_p), ("bytes", ctypes.c_char_p), ("size", ctypes.c_size_t)]


_POINTER, _TEXT, _SIZE = ctypes.c_void_p, ctypes.c_char_p, ctypes.c_size_t
_REPLY = ctypes.POINTER(LibraryReply)
# The result and the arguments, as in tangent.h. tangent_fill has no list, since checking its arguments would take
# longer than it does.
_SIGNATURES: dict[str, tuple[Any, list[Any] | None]] = {
    "tangent_open_memory": (_POINTER, [_TEXT, _SIZE, _TEXT, _SIZE]),
    "tangent_close": (None, [_POINTER]),
    "tangent_workspace_new": (_POINTER, [_POINTER]),
    "tangent_workspace_free": (None, [_POINTER]),
    "tangent_fill": (ctypes.c_int, None),
    "tangent_answer_batch": (ctypes.c_int, [_POINTER, _SIZE, _POINTER, _POINTER, _POINTER, _POINTER]),
    "tangent_request": (_REPLY, [_POINTER, _TEXT, _TEXT, _SIZE, _TEXT]),
    "tangent_request_form": (_REPLY, [_POINTER, _TEXT, ctypes.POINTER(LibraryPart), _SIZE, _TEXT]),
    "tangent_reply_free": (None, [_REPLY]),
}


def _found_program() -> str | None:
    bundled = _BUNDLE / "tangentd"
    return os.environ.get("TANGENTD_PROGRAM") or (str(bundled) if bundled.exists() else shutil.which("tangentd"))


def program() -> str:
    """By TANGENTD_PROGRAM, in the package, or on the PATH."""
    if not (found := _found_program()):
        raise TangentdError(f"the program tangentd is not on the PATH. {_ADVICE} TANGENTD_PROGRAM", "not_found")
    if not (runnable := shutil.which(found)):
        raise TangentdError(f"{found} is not a program that can be run; TANGENTD_PROGRAM names one", "not_found")
    return runnable


def _library_candidates() -> list[str]:
    if named := os.environ.get("TANGENTD_LIBRARY"):
        return [os.path.abspath(named) if os.path.exists(named) else named]
    if (_BUNDLE / _SONAME).exists():
        return [str(_BUNDLE / _SONAME)]
    folder = pathlib.Path(found).resolve().parent if (found := _found_program()) else None
    near = [folder / _SONAME, folder.parent / "lib" / _SONAME, folder.parent / "lib64" / _SONAME] if folder else []
    return [_SONAME, *(str(path) for path in near if path.exists())]


@functools.cache
def _loaded(path: str) -> ctypes.CDLL:
    loaded = ctypes.CDLL(path)
    for name, (result, arguments) in _SIGNATURES.items():
        if not hasattr(loaded, name):
            raise OSError(f"{path} has no {name}, so it is not libtangent 1.1 or later")
        function = getattr(loaded, name)
        function.restype, function.argtypes = result, arguments
    return loaded


def library() -> ctypes.CDLL:
    """By TANGENTD_LIBRARY, in the package, on the system, or beside the program."""
    causes = []
    for path in _library_candidates():
        try:
            return _loaded(path)
        except OSError as cause:
            causes.append(str(cause))
    raise TangentdError(f"libtangent cannot be loaded: {'; '.join(causes)}. {_ADVICE} TANGENTD_LIBRARY to its file",
                        "not_found")
