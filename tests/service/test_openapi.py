"""The OpenAPI document against the routes, the fields and the replies of the daemon."""
import re
import urllib.parse

import pytest

from tests.service import schema
from tests.service.daemon import ROOT
from tests.service.schema import DOCUMENT, JSON, OPERATIONS, resolved


def nodes_of(node):
    if isinstance(node, dict):
        yield node
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from nodes_of(child)


def test_it_is_served_with_the_programs_version(daemon):
    assert daemon.get("/openapi.json").ok() == DOCUMENT
    assert DOCUMENT["info"]["version"] == daemon.get("/health").ok()["version"]


def test_it_has_exactly_the_routes_of_the_daemon():
    routes = re.findall(r'\{"([A-Z]+)", "(/[^"]*)", \w+, (TG_\w+)', (ROOT / "server/handlers/routes.c").read_text())
    assert ({(method, path.replace("**", "*"), access == "TG_OPEN") for method, path, access in routes}
            == {(method, re.sub(r"\{\w+\}", "*", path), operation.get("security") == [])
                for (method, path), operation in OPERATIONS.items()})


def test_it_names_every_field_that_the_daemon_reads():
    described = [set(node["properties"]) for node in nodes_of(DOCUMENT) if "properties" in node]
    described += [{resolved(each)["name"] for each in operation.get("parameters", [])}
                  for operation in OPERATIONS.values()]
    tables = [table for folder in ("api", "server") for path in (ROOT / folder).rglob("*.[ch]")
              if path.name != "surrogate_file.c"  # Its fields are the exported file's.
              for table in re.findall(r"#define \w+_FIELDS\(X\)((?:.*\\\n)*.*)", path.read_text())]
    assert len(tables) > 10
    for table in tables:
        fields = set(re.findall(r"X\((\w+)\)", table))
        assert any(fields <= names for names in described), fields


def test_it_names_every_type_of_error():
    types = set(re.findall(r'X\(TG_\w+, "(\w+)", \d+\)', (ROOT / "core/base/status.h").read_text()))
    assert types - {"ok", "deferred"} == set(DOCUMENT["components"]["schemas"]["Error"]["properties"]["type"]["enum"])


def test_it_is_well_formed():
    references = {node["$ref"] for node in nodes_of(DOCUMENT) if "$ref" in node}
    assert references == {f"#/components/{kind}/{name}" for kind, members in DOCUMENT["components"].items()
                          for name in members if kind != "securitySchemes"}
    inline = [node["schema"] for node in nodes_of(DOCUMENT) if "schema" in node]
    for each in [*DOCUMENT["components"]["schemas"].values(), *inline]:
        schema.Validator.check_schema(each)
    tags = {tag["name"] for tag in DOCUMENT["tags"]}
    for (_, path), operation in OPERATIONS.items():
        assert operation["summary"] and operation["description"] and set(operation["tags"]) <= tags
        parameters = map(resolved, operation.get("parameters", []))
        assert [each["name"] for each in parameters if each["in"] == "path"] == re.findall(r"\{(\w+)\}", path)
    assert len({operation["operationId"] for operation in OPERATIONS.values()}) == len(OPERATIONS)


def example_bodies(operation):
    content = resolved(operation.get("requestBody", {})).get("content", {})
    assert JSON not in content or content[JSON]["examples"]
    for media_type, described in content.items():
        for example in described.get("examples", {}).values():
            if media_type == JSON:
                schema.validate(example["value"], described["schema"], example["summary"])
            yield example["value"] if media_type == JSON else example["value"].encode()


def example_target(method, path, operation, job):
    given = {each["name"]: each["example"] for each in map(resolved, operation.get("parameters", []))
             if "example" in each and (each["in"] == "path" or method == "GET")}
    query = {name: ",".join(map(str, value)) if isinstance(value, list) else value
             for name, value in given.items() if f"{{{name}}}" not in path}
    return path.format(id=job["id"], **given) + ("?" + urllib.parse.urlencode(query) if query else "")


def test_every_example_works(start):
    daemon = start("--examples")
    fits = OPERATIONS["POST", "/fit"]["requestBody"]["content"][JSON]["examples"]
    exported = daemon.get("/surrogates/sphere/export").body
    for (method, path), operation in sorted(OPERATIONS.items(), key=lambda item: item[0][0] == "DELETE"):
        job = daemon.post("/fit", fits["sampled"]["value"]).ok(202)
        if path.endswith("/resume"):
            daemon.delete(f"/jobs/{job['id']}").ok()
        for body in list(example_bodies(operation)) or [exported if method == "PUT" else None]:
            reply = daemon.request(method, example_target(method, path, operation, job), body)
            assert reply.status in ((400,) if path == "/ApplyHessian" else (200, 202)), (path, reply.body)
            if path == "/fit" and reply.json["source"] != "sampled":
                assert daemon.job(reply.json, wait=60)["state"] == "done"


@pytest.mark.parametrize("change", [{"surplus": 1}, {"value": [0, 0, "1"]}, {"surrogate": "sphere"}])
def test_a_reply_that_departs_from_it_is_caught(daemon, change):
    reply = daemon.get("/evaluate?surrogate=sphere&x=0,0").ok()
    with pytest.raises(AssertionError, match="departs from openapi.json"):
        schema.validate({**reply, **change}, {"$ref": "#/components/schemas/Evaluation"}, "it")
