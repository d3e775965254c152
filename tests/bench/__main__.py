"""Prints the measurements as Markdown tables. The arguments pick parts; the default is all of them."""
import os
import pathlib
import subprocess
import sys
import tempfile

from tests.bench import few_runs, fitting, in_process, offline, scaling, serving, tiles, trajectories
from tests.service.daemon import BUILD, Daemon

PARTS = {
    "evaluate": in_process.run,
    "offline": offline.run,
    "tiles": tiles.run,
    "http": serving.run,
    "scaling": scaling.run,
    "runs": fitting.runs,
    "few": few_runs.accuracy,
    "learning": few_runs.cost,
    "data": fitting.data,
    "trajectories": trajectories.run,
    "memory": fitting.memory,
    "zoo": lambda daemon: subprocess.run([BUILD / "bench/zoo"], check=True),
}

chosen = sys.argv[1:] or PARTS
if not set(chosen) <= set(PARTS):
    sys.exit(f"The parts are: {', '.join(PARTS)}")
sys.stdout.reconfigure(line_buffering=True)
models = [line for line in pathlib.Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name")]
print(f"{len(models)} × {models[0].split(': ')[1]}" if models else "An unnamed processor")
for part in chosen:
    with tempfile.TemporaryDirectory() as folder:
        daemon = Daemon(folder, "--http-threads", 1, "--workers", os.cpu_count())
        try:
            print(f"\n## {part} ({daemon.get('/health').ok()['kernels']} kernels)\n")
            PARTS[part](daemon)
        finally:
            daemon.stop()
