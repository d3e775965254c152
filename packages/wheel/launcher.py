"""The wheel's command `tangentd`. It stands outside the package, which would import NumPy for every command."""
import os
import signal
import sys


def main() -> None:
    bundle = os.path.join(os.path.dirname(os.path.abspath(__file__)), "tangentd", "_bundle")
    if not os.path.exists("/proc/self/exe"):  # As in a chroot. The loader then needs this to find the libraries.
        os.environ["LD_ORIGIN_PATH"] = bundle
    # Python ignores these, and the program and its solvers would inherit that.
    for ignored in signal.SIGPIPE, signal.SIGXFSZ:
        signal.signal(ignored, signal.SIG_DFL)
    os.execv(os.path.join(bundle, "tangentd"), ["tangentd", *sys.argv[1:]])
