#!python
"""The command `tangentd` of the wheel: becomes the bundled program, without importing the package and so NumPy."""
import importlib.util
import os
import signal
import sys

package = importlib.util.find_spec("tangentd")
if not package or not package.origin:
    sys.exit(f"tangentd: {sys.executable} does not find the package tangentd")
program = os.path.join(os.path.dirname(package.origin), "_bundle", "tangentd")
if not os.path.exists(program):
    sys.exit(f"tangentd: the package at {os.path.dirname(package.origin)} holds no program; does PYTHONPATH name it?")
# Python ignores these, and the program and its solvers would inherit that.
for ignored in signal.SIGPIPE, signal.SIGXFSZ:
    signal.signal(ignored, signal.SIG_DFL)
os.execv(program, ["tangentd", *sys.argv[1:]])
