"""A job's progress: tqdm's bar where that is installed, and otherwise a plain line."""
from __future__ import annotations

import contextlib
import sys
from typing import Callable, Iterator

Show = Callable[[float, str], None]


@contextlib.contextmanager
def _plain_line(name: str, is_wanted: bool | None) -> Iterator[Show]:
    is_shown = bool(sys.stderr) and (sys.stderr.isatty() or "ipykernel" in sys.modules if is_wanted is None
                                     else is_wanted)
    last = ""

    def show(fraction: float, remark: str) -> None:
        nonlocal last
        line = f"{name}: {fraction:4.0%}, {remark}".ljust(len(last))
        if is_shown and line != last:
            print("\r" + line, end="", file=sys.stderr, flush=True)
            last = line

    try:
        yield show
    finally:
        if last:
            print(file=sys.stderr)


@contextlib.contextmanager
def _bar(name: str, is_wanted: bool | None) -> Iterator[Show]:
    from tqdm.auto import tqdm

    with tqdm(total=1, desc=name, disable=None if is_wanted is None else not is_wanted, miniters=0,
              bar_format="{l_bar}{bar}| {elapsed}{postfix}") as bar:

        def show(fraction: float, remark: str) -> None:
            bar.set_postfix_str(remark, refresh=False)
            bar.n = fraction
            bar.update(0)

        yield show


def progress_of(name: str, is_wanted: bool | None) -> contextlib.AbstractContextManager[Show]:
    """If `is_wanted` is None, it is shown on a terminal or in a notebook."""
    try:
        import tqdm  # noqa: F401
    except ImportError:
        return _plain_line(name, is_wanted)
    return _bar(name, is_wanted)
