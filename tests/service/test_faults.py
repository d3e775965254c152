"""Crashes, full disks, exhausted memory and damaged files."""
import concurrent.futures
import contextlib
import http.client
import itertools
import os
import random
import resource
import sqlite3
import time

import numpy as np
import pytest

from tests.service.daemon import ROOT, eventually, npy, run_program
from tests.service.lines import circle, constant, level_of, noise, sampled, slow

KILL_ROUNDS = int(os.environ.get("TANGENTD_KILL_ROUNDS", 8))
SIZE = 3000  # numbers in a value, so that a file spans many pages


def set_limit(daemon, kind, value):
    resource.prlimit(daemon.process.pid, kind, (value, resource.prlimit(daemon.process.pid, kind)[1]))


def sql(path, statement):
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


def files_in(folder):
    """The -shm file holds no data, only the marks of readers."""
    return {path.name: path.name.endswith("-shm") or path.read_bytes() for path in folder.glob("test.db*")}


class Ledger:
    """Clients that write without pause, and note what the daemon has acknowledged."""

    def __init__(self, daemon):
        self.daemon, self.levels = daemon, itertools.count(1)
        self.fits, self.imported, self.deleted, self.samples = {}, set(), set(), {}
        self.last_import, self.sampling = 0, None
        self.file = daemon.export(daemon.fit(**constant("original", -1, SIZE))["surrogate"])

    def fit(self):
        level = next(self.levels)
        job = self.daemon.post("/fit", constant(f"fit{level}", level, SIZE)).ok(202)
        self.fits[job["id"]] = level

    def import_and_delete(self):
        version = self.daemon.put("import", self.file).ok()["version"]
        assert version > self.last_import
        self.last_import = version
        if version % 4:
            self.daemon.delete(f"/surrogates/import@{version}").ok()
        (self.deleted if version % 4 else self.imported).add(version)

    def sample(self):
        if not self.sampling:
            self.sampling = self.daemon.post("/fit", sampled("sampled", tolerance=1e-9)).ok(202)
        claim = self.daemon.claim(self.sampling, wait=1, count=5, lease=0.05)
        posted = self.samples.setdefault(self.sampling["id"], set())
        assert not posted & set(map(tuple, claim["points"]))
        if claim["ids"]:
            self.daemon.results(self.sampling, claim["ids"], [circle(x) for x in claim["points"]]).ok()
            posted.update(map(tuple, claim["points"]))
        elif claim["state"] == "failed":
            self.finish(self.sampling["id"], wait=0)
        elif claim["state"] == "done":
            self.sampling = None

    def finish(self, identifier, wait=60):
        job = self.daemon.job({"id": identifier}, wait)
        if job["state"] == "failed":
            assert job["error"]["type"] == "crashed"  # It happened to be running in two kills.
            return self.daemon.post(f"/jobs/{identifier}/resume?wait={wait}").json
        return job

    def check(self):
        daemon = self.daemon
        for identifier, level in self.fits.items():
            assert self.finish(identifier)["surrogate"] == f"fit{level}@1"
        for summary in daemon.listed("surrogates"):
            if summary["name"].startswith("fit"):
                assert summary["versions"] == [1]
                assert (daemon.flat_values(summary["name"], [0.5]) == int(summary["name"][3:])).all()
        versions = daemon.get("/surrogates/import").json.get("versions", [])
        assert self.imported <= set(versions) and not self.deleted & set(versions)
        assert all(daemon.export(f"import@{version}") == self.file for version in versions)
        if self.sampling:
            daemon.work(self.finish(self.sampling["id"], wait=0), circle)
        for identifier, posted in self.samples.items():
            kept = daemon.get(f"/surrogates/{self.finish(identifier)['surrogate']}/samples").ok()
            assert posted <= set(map(tuple, kept["points"]))
            assert kept["values"] == [circle(x) for x in kept["points"]]


def repeat_until_killed(action):
    with contextlib.suppress(ConnectionError, http.client.HTTPException):
        while True:
            action()


def test_nothing_acknowledged_is_lost_to_kills_at_random_moments(start):
    daemon = start("--max-jobs", 100000)
    ledger = Ledger(daemon)
    for _ in range(KILL_ROUNDS):
        with concurrent.futures.ThreadPoolExecutor(3) as pool:
            progress = ledger.last_import
            clients = [pool.submit(repeat_until_killed, action)
                       for action in (ledger.fit, ledger.import_and_delete, ledger.sample)]
            try:
                eventually(lambda: ledger.last_import > progress and ledger.fits and any(list(ledger.samples.values())))
                time.sleep(random.uniform(0, 0.25))
            finally:
                daemon.kill()
        for client in clients:
            client.result()
        daemon.start()
    ledger.check()
    daemon.stop()
    assert sql(daemon.db, "PRAGMA integrity_check") == [("ok",)]
    assert sql(daemon.db, """SELECT id FROM files EXCEPT SELECT file FROM surrogates EXCEPT SELECT file FROM held_out
                             EXCEPT SELECT samples FROM surrogates EXCEPT SELECT input FROM jobs""") == []
    print(f"{KILL_ROUNDS} kills: {len(ledger.fits)} fits, {len(ledger.imported) + len(ledger.deleted)} imports, "
          f"{len(ledger.deleted)} deletes and {sum(map(len, ledger.samples.values()))} samples acknowledged")


def test_a_job_fails_after_two_crashes_and_its_neighbour_does_not(start):
    daemon = start("--workers", 2)
    first, second = (daemon.post("/fit", slow(name)).ok(202) for name in ("first", "second"))

    def states():
        return [daemon.job(job)["state"] for job in (first, second)]

    eventually(lambda: states() == ["running", "running"])
    daemon.restart()
    eventually(lambda: states() == ["running", "queued"])
    daemon.restart()
    eventually(lambda: states() == ["failed", "running"])
    assert daemon.job(first)["error"]["type"] == "crashed"
    daemon.delete(f"/jobs/{second['id']}").ok()
    daemon.post(f"/jobs/{first['id']}/resume").ok(202)
    eventually(lambda: states() == ["running", "cancelled"])


def test_a_full_disk_refuses_writes_until_there_is_room(start):
    """A limit on the size of files stands in for the disk."""
    daemon = start()
    daemon.fit(**constant("a", 1))
    file, job = daemon.export("a"), daemon.post("/fit", sampled("sampled")).ok(202)
    claim = daemon.claim(job)
    writes = [lambda: daemon.post("/fit?wait=60", constant("b", 2)), lambda: daemon.put("a", file),
              lambda: daemon.results(job, claim["ids"], [circle(x) for x in claim["points"]]),
              lambda: daemon.delete("/surrogates/a@1")]
    set_limit(daemon, resource.RLIMIT_FSIZE, 1000)
    for write in writes:
        assert write().error(507, None, "disk is full")["type"] == "disk_full"
        assert level_of(daemon, "a@1") == 1
    assert daemon.get("/surrogates/a").ok()["versions"] == [1] and daemon.job(job)["samples"] == 0
    set_limit(daemon, resource.RLIMIT_FSIZE, resource.RLIM_INFINITY)
    for write in writes:
        write().ok()
    assert daemon.job(job, wait=60)["state"] == "done"
    daemon.restart()
    assert (level_of(daemon, "a@2"), level_of(daemon, "b@1")) == (1, 2)


def test_a_disk_that_fills_bit_by_bit_loses_no_accepted_fit(start):
    daemon, accepted = start(), []
    set_limit(daemon, resource.RLIMIT_FSIZE, 1 << 20)
    while (reply := daemon.post("/fit", constant(f"s{len(accepted)}", len(accepted), 10000))).status == 202:
        accepted.append(reply.json)
    reply.error(507)
    assert len(accepted) > 2
    daemon.stop()
    daemon.command = ["prlimit", f"--fsize={1 << 20}:", *daemon.command]
    daemon.start()
    assert len(daemon.listed("jobs")) == len(accepted)
    set_limit(daemon, resource.RLIMIT_FSIZE, resource.RLIM_INFINITY)
    for level, job in enumerate(accepted):
        assert level_of(daemon, daemon.job(job, wait=60)["surrogate"]) == level


@pytest.mark.outside
def test_a_fit_that_runs_out_of_memory_fails_alone(start):
    daemon = start("--workers", 1, prefix=["prlimit", f"--as={2 << 30}"])
    daemon.fit(**constant("a", 1))
    blocker, spec = daemon.post("/fit", slow("slow")).ok(202), noise("large", [2], 1000000)
    values = spec.pop("values")
    job = daemon.upload(spec, "/fit", values=npy(values)).ok(202)
    set_limit(daemon, resource.RLIMIT_AS, daemon.memory("VmSize") + values.nbytes * 3 // 2)
    daemon.delete(f"/jobs/{blocker['id']}").ok()
    assert daemon.job(job, wait=60)["error"]["type"] == "out_of_memory"
    assert level_of(daemon, "a") == 1 and daemon.fit(**constant("b", 2))["state"] == "done"
    set_limit(daemon, resource.RLIMIT_AS, 2 << 30)
    daemon.post(f"/jobs/{job['id']}/resume?wait=200").ok()
    first = daemon.nodes(spec["domain"], spec["nodes"])[:1]
    assert np.abs(daemon.flat_values("large", first) - values[:1]).max() < 1e-12


def test_a_damaged_file_affects_its_surrogate_alone(start):
    daemon, marks = start(), {"spoilt": 1.2345678, "sound": 2.3456789}
    for name, level in marks.items():
        daemon.fit(**constant(name, level))
    file = daemon.export("spoilt")
    daemon.stop()
    mark = np.float64(marks["spoilt"]).tobytes()
    daemon.db.write_bytes(daemon.db.read_bytes().replace(mark, bytes([mark[0] ^ 1]) + mark[1:]))
    daemon.start()
    for path in "/evaluate?surrogate=spoilt&x=0", "/bound?surrogate=spoilt", "/surrogates/spoilt/export":
        assert daemon.get(path).error(500, None, "checksum", "spoilt@1")["type"] == "damaged"
    assert level_of(daemon, "sound") == marks["sound"] and len(daemon.listed("surrogates")) == 2
    daemon.put("spoilt", file).ok()
    daemon.delete("/surrogates/spoilt@1").ok()
    assert level_of(daemon, "spoilt") == marks["spoilt"]


def test_damaged_samples_are_neither_served_nor_fitted(start):
    daemon = start()
    daemon.fit(**constant("a", 1))
    job = daemon.post("/fit", sampled("b")).ok(202)
    claim = daemon.claim(job, count=1)
    daemon.results(job, claim["ids"], [[0.6, 0.8]]).ok()
    daemon.stop()
    sql(daemon.db, """UPDATE chunks SET data = CAST(substr(data, 1, length(data) - 1) || 'x' AS BLOB)
                      WHERE file = (SELECT samples FROM surrogates)""")
    sql(daemon.db, f"UPDATE runs SET value = x'{np.array([0.6, 0.8001]).tobytes().hex()}' WHERE state = 'done'")
    daemon.start()
    assert daemon.get("/surrogates/a/samples").error(500, None, "checksum")["type"] == "damaged"
    daemon.post("/fit", {"from": "a", "nodes": 2}).error(500, None, "checksum")
    assert level_of(daemon, "a") == 1

    done = daemon.work(job, circle)  # The spoilt run is asked for again.
    assert done["state"] == "done" and done["batches"][-1] == claim["points"] and done["samples"] == 36
    kept = daemon.get("/surrogates/b/samples").ok()
    assert kept["values"] == [circle(x) for x in kept["points"]]


def return_to_first_schema(path):
    """By copying, since DROP COLUMN needs SQLite 3.35."""
    [(application,)] = sql(path, "PRAGMA application_id")
    with contextlib.closing(sqlite3.connect(f"{path}.first", isolation_level=None)) as first:
        first.executescript((ROOT / "migrations/001_schema.sql").read_text())
        first.executescript(f"PRAGMA application_id = {application}; PRAGMA user_version = 1")
        first.execute("ATTACH ? AS later", [str(path)])
        for table, in first.execute("SELECT name FROM main.sqlite_master WHERE type = 'table' "
                                    "AND name != 'sqlite_sequence'").fetchall():
            columns = ", ".join(row[1] for row in first.execute(f"PRAGMA main.table_info({table})"))
            first.execute(f"INSERT INTO main.{table} SELECT {columns} FROM later.{table}")
    os.replace(f"{path}.first", path)


def test_a_database_of_the_first_schema_is_migrated_with_its_samples(start):
    daemon = start()
    job = daemon.post("/fit", sampled("a")).ok(202)
    claim = daemon.claim(job, count=30)
    daemon.results(job, claim["ids"], [circle(x) for x in claim["points"]]).ok()
    daemon.stop()
    return_to_first_schema(daemon.db)
    daemon.start()
    assert daemon.job(job)["wanted"] == 6
    assert [len(batch) for batch in daemon.work(job, circle)["batches"]] == [6]
    assert sql(daemon.db, "PRAGMA user_version") == [(len(list((ROOT / "migrations").glob("*.sql"))),)]


@pytest.mark.parametrize("kind, words", [("newer", "newer"), ("foreign", "not a tangentd"), ("text", "not a tangentd"),
                                         ("foreign, in use", "not a tangentd"), ("in use", "in use")])
def test_a_database_that_is_not_ours_to_use_is_refused_untouched(start, tmp_path, kind, words):
    path = tmp_path / "test.db"
    with contextlib.ExitStack() as stack:
        if kind == "newer":
            start(folder=tmp_path).stop()
            sql(path, "PRAGMA user_version = 999")
        elif kind == "text":
            path.write_text("time,value\n" * 100)
        elif kind == "foreign":
            sql(path, "CREATE TABLE theirs (x)")
        elif kind == "foreign, in use":  # Its tables are in its log only.
            other = stack.enter_context(contextlib.closing(sqlite3.connect(path)))
            other.executescript("PRAGMA journal_mode = WAL; CREATE TABLE theirs (x)")
        else:
            owner = start(folder=tmp_path)
            owner.fit(**constant("a", 1))
        before = files_in(tmp_path)
        done = run_program("serve", "--listen", "127.0.0.1:0", "--db", path)
        assert done.returncode == 1 and words in done.stderr and str(path) in done.stderr
        assert files_in(tmp_path) == before
        assert kind != "in use" or level_of(owner, "a") == 1
