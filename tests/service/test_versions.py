"""Versions, deletion, export and import, and lists."""
import concurrent.futures
import threading

import numpy as np

from tests.service.lines import constant, level_of, sampled


def test_a_version_number_is_never_used_twice(start):
    daemon = start()
    assert [daemon.fit(**constant("a", level))["surrogate"] for level in (1, 2, 3)] == ["a@1", "a@2", "a@3"]
    assert [level_of(daemon, name) for name in ("a", "a@1", "a@2", "a@3")] == [3, 1, 2, 3]
    assert daemon.delete("/surrogates/a@3").ok() == {"deleted": ["a@3"]}
    assert level_of(daemon, "a") == 2
    daemon.get("/evaluate?surrogate=a@3&x=0").error(404, "surrogate")
    assert daemon.put("a", daemon.export("a@1")).ok()["versions"] == [1, 2, 4]
    assert level_of(daemon, "a") == 1
    assert daemon.delete("/surrogates/a").ok() == {"deleted": ["a@1", "a@2", "a@4"]}
    daemon.get("/evaluate?surrogate=a@1&x=0").error(404)
    daemon.delete("/surrogates/a").error(404)
    daemon.restart()
    assert daemon.fit(**constant("a", 5))["surrogate"] == "a@5"


def test_fits_of_one_name_at_once_get_versions_of_their_own(daemon, name):
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        labels = list(pool.map(lambda level: daemon.fit(**constant(name, level))["surrogate"], range(24)))
    assert set(labels) == {f"{name}@{version}" for version in range(1, 25)}
    assert [level_of(daemon, label) for label in labels] == list(range(24))


def test_refitting_and_deleting_are_safe_while_it_is_evaluated(start):
    daemon, over = start("--cache-memory", "20K"), threading.Event()
    acknowledged = 0

    def evaluate(count):
        seen = set()
        while not over.is_set():
            least = acknowledged
            reply = daemon.post("/evaluate", {"surrogate": "a", "points": [0.5] * count},
                                {"Accept": "application/x-npy"})
            if reply.status != 404:
                version = int(reply.headers["Tangentd-Surrogate"].split("@")[1])
                assert version >= least and (reply.array == version).all()
                seen.add(version)
        return seen

    with concurrent.futures.ThreadPoolExecutor(3) as pool:
        readers = [pool.submit(evaluate, count) for count in (1, 1, 2000)]
        try:
            for version in range(1, 61):
                daemon.fit(**constant("a", version, size=200))
                acknowledged = version
                assert level_of(daemon, "a") == version
                if version % 3 == 0:
                    daemon.delete("/surrogates/a").ok()
                    daemon.get("/evaluate?surrogate=a&x=0").error(404)
        finally:
            over.set()
    assert len(set().union(*(reader.result() for reader in readers))) > 3


def test_an_export_answers_the_same_on_another_daemon(daemon, start):
    other = start()
    for name in "sphere", "hyperbolic", "krylov", "segre":
        file, summary = daemon.export(f"{name}@1"), daemon.get(f"/surrogates/{name}@1").ok()
        imported = other.put(name, file).ok()
        assert other.export(name) == file
        assert all(imported[key] == summary[key] for key in summary.keys() - {"created", "versions"})
        low, high = np.transpose(summary["domain"])
        points = np.random.default_rng(0).uniform(low, high, (5, len(low)))
        options = {"bound": True, "jacobian": True}
        assert other.evaluate(name, points, **options) == daemon.evaluate(f"{name}@1", points, **options)


def test_a_spoilt_file_is_not_imported(daemon, name):
    file = daemon.export("sphere@1")
    for place in range(0, len(file), len(file) // 40):
        daemon.put(name, file[:place]).error(422)
        daemon.put(name, file[:place] + bytes([file[place] ^ 1]) + file[place + 1:]).error(422)
    daemon.put(f"{name}@2", file).error(422, "name")
    assert daemon.put(name, file).ok()["version"] == 1


def test_lists_are_paged(start):
    daemon = start()
    assert daemon.get("/surrogates").ok() == {"surrogates": [], "next": None}
    names = ["10", "9", "1e3", "B", "a", "a.b", "null", "true"]
    jobs = [daemon.fit(**constant(name, 1)) for name in names + names[:2]]
    jobs.append(daemon.post("/fit", sampled("waiting")).ok(202))
    for limit in 1, 3, 8, 100:
        assert [item["name"] for item in daemon.listed("surrogates", limit)] == sorted(names)
        assert [item["id"] for item in daemon.listed("jobs", limit)] == [job["id"] for job in reversed(jobs)]
    first = daemon.get("/surrogates?limit=2").ok()
    daemon.delete(f"/surrogates/{first['next']}").ok()
    assert daemon.get(f"/surrogates?limit=1&after={first['next']}").ok()["surrogates"][0]["name"] == sorted(names)[2]
    daemon.get("/jobs?limit=0").error(422, "limit")
    daemon.get("/jobs?after=x").error(422, "after")


def test_text_stays_text(daemon, name):
    text = "'); DROP TABLE surrogates; --\r\nX-Added: 1 %s%n \"\\ é \U0001f600"
    daemon.fit(**constant(name, 1), metadata={text: text}, inputs=[text])
    summary = daemon.get(f"/surrogates/{name}").ok()
    assert summary["metadata"] == {text: text} and summary["inputs"] == [text]
    daemon.post("/fit", constant(text, 1)).error(422, "name")
    daemon.get("/jobs/x'%20OR%20'1'='1").error(404)
    for spoilt in "%00", "%0d%0aX-Added:%201", "%ff":
        daemon.delete(f"/surrogates/{name}{spoilt}").error(422, "name")
    assert level_of(daemon, name) == 1
