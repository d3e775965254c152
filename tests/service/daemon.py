"""A real daemon on loopback, and plain HTTP to it."""
import http.client
import io
import json
import os
import pathlib
import signal
import socket
import subprocess
import threading
import time

import numpy as np

ROOT = pathlib.Path(__file__).resolve().parents[2]
BUILD = pathlib.Path(os.environ.get("TANGENTD_BUILD", ROOT / "build"))
PROGRAM = str(BUILD / "tangentd")
NATIVE_FILES = {"TANGENTD_PROGRAM": PROGRAM, "TANGENTD_LIBRARY": str(BUILD / "libtangent.so.1")}
SANITIZED = bool(os.environ.get("TANGENTD_SANITIZE"))
NPY = "application/x-npy"


def plain_environment(**more):
    """Without settings of the developer's own that would reach the program."""
    kept = {key: value for key, value in os.environ.items()
            if not key.startswith("TANGENTD_") and not key.lower().endswith("_proxy")}
    return {**kept, **more}


def dumps(body):
    return json.dumps(body, default=lambda array: array.tolist()).encode()


def npy(array, **options):
    file = io.BytesIO()
    np.lib.format.write_array(file, np.asanyarray(array), **options)
    return file.getvalue()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return result


def refuse_constant(name):
    raise ValueError(f"{name} is not JSON")


class Reply:
    def __init__(self, response):
        self.status, self.headers, self.body = response.status, response.headers, response.read()

    @property
    def json(self):
        return json.loads(self.body, parse_constant=refuse_constant)

    @property
    def array(self):
        return np.load(io.BytesIO(self.body))

    def ok(self, status=200):
        assert self.status == status, self.body[:2000]
        return self.json

    def error(self, status, field=None, *words):
        error = self.ok(status)["error"]
        assert field is None or error.get("field") == field, error
        assert all(word in error["message"] for word in words), error
        return error


class Daemon:
    # Called with every exchange, so that one check can cover all the tests.
    observers = []

    def __init__(self, folder, *flags, token=None, port=0, environment=None, prefix=(), program=PROGRAM):
        self.folder = pathlib.Path(folder)
        self.folder.mkdir(exist_ok=True)
        self.db, self.log = self.folder / "test.db", self.folder / "log"
        self.flags, self.token, self.port = [str(flag) for flag in flags], token, port
        self.command, self.environment = [*prefix, program], plain_environment(**(environment or {}))
        self.start()

    def start(self):
        with open(self.log, "ab") as log:
            self.process = subprocess.Popen(
                [*self.command, "serve", "--listen", f"127.0.0.1:{self.port}", "--db", str(self.db), *self.flags],
                stdout=subprocess.PIPE, stderr=log, env=self.environment)
        self.read_address()

    def read_address(self):
        with self.process.stdout:
            line = self.process.stdout.readline().decode()
        assert line.startswith("listening on "), self.log.read_text()
        self.url = line.split()[-1]
        self.port = int(self.url.rsplit(":", 1)[1])
        self.local = threading.local()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        """The sanitizers report through the exit status, so this is also their check."""
        if self.process.poll() != -signal.SIGKILL:
            self.process.terminate()
            assert self.process.wait(30) == 0, self.log.read_text()[-6000:]

    def request(self, method, path, body=None, headers=None):
        sent = body if body is None or isinstance(body, bytes) else dumps(body)
        headers = {**({"Authorization": f"Bearer {self.token}"} if self.token else {}), **(headers or {})}
        connection = getattr(self.local, "connection", None)
        self.local.connection = None
        connection = connection or http.client.HTTPConnection("127.0.0.1", self.port, timeout=300)
        connection.request(method, path, sent, headers)
        reply = Reply(connection.getresponse())
        self.local.connection = connection
        for observe in self.observers:
            observe(method, path, body, reply)
        return reply

    def get(self, path, **headers):
        return self.request("GET", path, None, headers)

    def post(self, path, body=None, headers=None):
        return self.request("POST", path, body, headers)

    def delete(self, path):
        return self.request("DELETE", path)

    def upload(self, spec, path="/fit?wait=280", **files):
        parts = {"spec": spec if isinstance(spec, bytes) else dumps(spec), **files}
        body = b"".join(b'--part\r\nContent-Disposition: form-data; name="%s"; filename="f"\r\n\r\n%s\r\n'
                        % (name.encode(), data) for name, data in parts.items())
        return self.post(path, body + b"--part--\r\n", {"Content-Type": "multipart/form-data; boundary=part"})

    def nodes(self, domain, nodes, **more):
        return np.array(self.post("/nodes", {"domain": domain, "nodes": nodes, **more}).ok()["points"])

    def fit(self, **spec):
        return self.post("/fit?wait=280", spec).ok()

    def fit_grid(self, name, manifold, f, domain, nodes, kind=1, **more):
        values = [f(x) for x in self.nodes(domain, nodes, kind=kind)]
        return self.fit(name=name, manifold=manifold, domain=domain, nodes=nodes, kind=kind, values=values, **more)

    def claim(self, job, wait=0, **body):
        return self.post(f"/jobs/{job['id']}/claim?wait={wait}", body).ok()

    def results(self, job, ids, values):
        return self.post(f"/jobs/{job['id']}/samples", {"ids": ids, "values": values})

    def work(self, job, f):
        """Runs the job to its end, and returns it with the batches of points that it asked for."""
        batches = []
        while (claim := self.claim(job, wait=60, count=10000))["state"] not in ("done", "failed", "cancelled"):
            if claim["ids"]:
                batches.append(claim["points"])
                self.results(job, claim["ids"], [f(np.array(x)) for x in claim["points"]]).ok()
        return {**self.job(job), "batches": batches}

    def fit_sampled(self, f, **spec):
        return self.work(self.post("/fit", spec).ok(202), f)

    def job(self, job, wait=0):
        return self.get(f"/jobs/{job['id']}?wait={wait}").ok()

    def evaluate(self, name, points, **options):
        return self.post("/evaluate", {"surrogate": name, "points": points, **options}).ok()

    def flat_values(self, name, points, query=""):
        reply = self.post(f"/evaluate?surrogate={name}{query}", npy(points), {"Content-Type": NPY, "Accept": NPY})
        assert reply.status == 200, reply.body
        return reply.array

    def bound(self, name, **more):
        return self.post("/bound", {"surrogate": name, **more}).ok()

    def distance(self, manifold, a, b):
        return self.post("/distance", {"manifold": manifold, "a": a, "b": b}).ok()["distance"]

    def memory(self, field="VmRSS"):
        lines = pathlib.Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(field))

    def descriptors(self):
        return len(os.listdir(f"/proc/{self.process.pid}/fd"))

    def restart(self):
        """As after a power cut."""
        self.kill()
        self.start()

    def metric(self, name):
        lines = self.get("/metrics").body.decode().splitlines()
        return sum(float(line.rsplit(" ", 1)[1]) for line in lines if line.startswith(f"tangentd_{name} "))

    def events(self, event):
        lines = self.log.read_text().split("\n")[:-1]
        return [entry for entry in map(json.loads, lines) if entry["event"] == event]

    def export(self, name):
        reply = self.get(f"/surrogates/{name}/export")
        assert reply.status == 200, reply.body
        return reply.body

    def put(self, name, file):
        return self.request("PUT", f"/surrogates/{name}", file)

    def listed(self, key, limit=100):
        """Every item of /jobs or /surrogates, page by page."""
        page = self.get(f"/{key}?limit={limit}").ok()
        items = page[key]
        while page["next"] is not None:
            assert len(page[key]) == limit
            page = self.get(f"/{key}?limit={limit}&after={page['next']}").ok()
            items += page[key]
        return items

    def connect(self, sent=b""):
        connection = socket.create_connection(("127.0.0.1", self.port), timeout=60)
        connection.sendall(sent)
        return connection


def read_reply(connection):
    response = http.client.HTTPResponse(connection)
    response.begin()
    return Reply(response)


def run_program(*arguments, **environment):
    return subprocess.run([PROGRAM, *map(str, arguments)], capture_output=True, text=True, timeout=30,
                          env=plain_environment(**environment))
