"""Writes valid inputs for the fuzzers to start from. Usage: python3 -m tests.fuzz.seeds FOLDER"""
import io
import pathlib
import sys
import tempfile
import zipfile

import numpy as np

from tests.service.daemon import Daemon, dumps, npy
from tests.service.maps import CASES, SQUARE, uniform
from tests.service.test_exports import EXPORTS, dated
from tests.service.test_packed_files import SHEETS, STRINGS
from tests.service.workbooks import npz, workbook

TABLES = [
    "t,y\n0,1\n0.5,2e-3\n1,-3\n",
    '\ufeff"t";"y"\r\n0,5;1,25\r\n1,5;"2,5"\r\n2;NaN\r\n',
    "# a log\n# t y\n0 1\n1\t2\n\n2   1.5D+00\n",
    "sep=|\nt|y|note\n2024-01-01T00:00:00Z|1|a\n2024-01-01 00:00:01.5+01:00|2|\"b\"\"\nc\"\n",
]


def requests():
    for case in CASES.values():
        a, b = case.f(np.array([0.1, 0.2])), case.f(np.array([-0.5, 0.3]))
        yield {"manifold": case.manifold, "a": a, "b": b}
        yield {"name": "a", "manifold": case.manifold, "domain": [[0, 1]], "nodes": 2, "values": [a, b]}
    yield {"domain": SQUARE, "nodes": [3, 2], "kind": 2}
    yield {"epsilon": 1e-3, "sigma": 1, "curvature": -1, "retraction": {"eta": 1e-4, "zeta": 1e-4, "lebesgue": 3}}
    yield {"analytic": {"rho": [2, 3], "magnitude": [1, 1]}, "nodes": [5, 6], "sigma": 1, "curvature": 0}
    yield {"name": "a", "manifold": "spd(2)", "points": ["2024-02-29", "2024-061T12:00"], "values": [[1, 0, 1]] * 2,
           "domain": [["2024/1/1", 2e9]], "times": [True], "column_names": {"values": ["a", None, "c"]}}
    yield {"target": 1e-3, "sigma": 1, "curvature": -0.5}
    yield {"example": "sphere", "tolerance": 1e-3, "compression": {"method": "tt", "ranks": [2, 2]}, "seed": 1}
    yield {"name": "a", "manifold": {"type": "flag", "n": 4, "dims": [1, 2]}, "domain": SQUARE, "tolerance": 0.1,
           "model": {"url": "http://localhost", "name": "f", "config": {}}, "metadata": {"é\n": [None, True]}}
    yield {"name": "a", "manifold": "torus(1)", "points": [0, 1, 2], "values": [0, 1, 2], "inputs": ["t"],
           "base_point": [1], "validation": {"points": [0.5], "values": [0.5]}}


def arrays():
    values = np.array([np.eye(2) * scale for scale in (1, 2, 3)])
    yield from (npy(values.astype(kind)) for kind in ("<f8", ">f8", "<f4", "<f2", "<i4", "u1", "<c16"))
    yield from (npy(np.asfortranarray(values.reshape(3, 4)), version=(major, 0)) for major in (1, 2, 3))


def sheets():
    parts = "workbook.xml", "_rels/workbook.xml.rels", "styles.xml", "sharedStrings.xml", "worksheets/sheet1.xml"
    for xml in SHEETS.values():
        packed = zipfile.ZipFile(io.BytesIO(workbook({"a": xml}, STRINGS)))
        yield b"\f".join(packed.read(f"xl/{part}") for part in parts)


def archives():
    yield workbook({"a": SHEETS["plain"], "b": SHEETS["merged_title"]}, STRINGS)
    for save in np.savez, np.savez_compressed:
        yield npz(save, t=np.arange(3).astype("M8[s]"), y=np.eye(3), note=np.array("a"))


def surrogates(daemon):
    names = [daemon.fit_grid(name, case.manifold, case.f, SQUARE, 2)["surrogate"] for name, case in CASES.items()
             if isinstance(case.manifold, str)]
    sphere, points = CASES["sphere"], uniform(SQUARE, 30)
    for method in "sthosvd", "tt", "cp", "none":
        compression = {"method": method} if method == "none" else {"method": method, "ranks": [2, 2, 2]}
        names.append(daemon.fit_grid("a", sphere.manifold, sphere.f, SQUARE, 4, compression=compression)["surrogate"])
    names.append(daemon.fit(name="a", manifold=sphere.manifold, points=points,
                            values=[sphere.f(x) for x in points])["surrogate"])
    names.append(daemon.fit_sampled(lambda x: [abs(x[0] - 0.3)], name="a", manifold="euclidean(1)", domain=[[-1, 1]],
                                    tolerance=1e-3, max_patches=3)["surrogate"])
    times = np.r_[0:3:20j, 9:12:20j]
    names += [daemon.fit(name="a", manifold="sphere(1)", points=times, values=np.c_[np.cos(times), np.sin(times)],
                         **more)["surrogate"]
              for more in ({}, {"interpolate": True, "scales": "periodic", "domain": [[0, 4 * np.pi]]})]
    return [daemon.export(name) for name in names]


def main(folder):
    with tempfile.TemporaryDirectory() as scratch:
        daemon = Daemon(scratch)
        try:
            files = surrogates(daemon)
        finally:
            daemon.stop()
    seeds = {"json": map(dumps, requests()), "npy": arrays(), "surrogate": files, "archive": archives(),
             "sheet": sheets(),
             "manifold": [case.manifold.encode() for case in CASES.values() if isinstance(case.manifold, str)],
             "table": [table.encode() for table in TABLES + [text for text, _, _ in EXPORTS.values()]]
             + [TABLES[0].encode("utf-16"), "".join(dated("%d %b %Y %I:%M %p")).encode()]}
    for target, inputs in seeds.items():
        (folder / target).mkdir(parents=True)
        for index, data in enumerate(inputs):
            (folder / target / f"seed{index}").write_bytes(data)


if __name__ == "__main__":
    main(pathlib.Path(sys.argv[1]))
