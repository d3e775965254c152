"""Holds every reply of every service test against api/openapi.json."""
import functools
import json
import re
import threading

import jsonschema

from tests.service.daemon import ROOT

DOCUMENT = json.loads((ROOT / "api/openapi.json").read_text())
OPERATIONS = {(method.upper(), path): operation
              for path, methods in DOCUMENT["paths"].items() for method, operation in methods.items()}
JSON = "application/json"

# jsonschema 3 ends at draft 7, which ignores the keywords beside a $ref.
Validator = getattr(jsonschema, "Draft202012Validator", jsonschema.Draft7Validator)

# A validator keeps a stack of references, and tests send requests from many threads.
lock = threading.Lock()


def resolved(node):
    if "$ref" not in node:
        return node
    return functools.reduce(dict.__getitem__, node["$ref"].split("/")[1:], DOCUMENT)


def closed(node):
    """The document lets later releases add fields. Here, a field that it does not describe is a fault."""
    if isinstance(node, list):
        return [closed(item) for item in node]
    if not isinstance(node, dict):
        return node
    copy = {key: closed(value) for key, value in node.items()}
    return {"additionalProperties": False, **copy} if "properties" in node else copy


@functools.cache
def validator(schema_text):
    schemas = {"components": {"schemas": DOCUMENT["components"]["schemas"]}}
    return Validator(closed({**json.loads(schema_text), **schemas}))


def thinned(node):
    """One loop writes all the items of a long list, so its ends stand for the rest."""
    if isinstance(node, dict):
        return {key: thinned(value) for key, value in node.items()}
    if not isinstance(node, list):
        return node
    kept = 12 if node and isinstance(node[0], dict) else 1
    return [thinned(item) for item in (node if len(node) <= 2 * kept else node[:kept] + node[-kept:])]


def validate(instance, schema, context):
    with lock:
        error = jsonschema.exceptions.best_match(validator(json.dumps(schema)).iter_errors(thinned(instance)))
    assert error is None, f"{context} departs from openapi.json at {list(error.absolute_path)}: {error.message[:500]}"


@functools.lru_cache(1024)
def find_operation(method, path):
    for (known_method, template), operation in OPERATIONS.items():
        pattern = re.sub(r"\{\w+\}", "[^/]+", template.replace("{file}", ".+"))
        if known_method == method and re.fullmatch(pattern, path):
            return operation
    return None


def check_exchange(method, path, body, reply):
    if method in ("HEAD", "OPTIONS"):
        return
    context = f"the {reply.status} for {method} {path[:200]}"
    operation = find_operation(method, path.partition("?")[0])
    media_type = reply.headers.get_content_type()
    if reply.status >= 400 and "X-Request-Id" not in reply.headers:
        return  # The HTTP library refused it before the daemon saw it.
    responses = operation["responses"] if operation else {"default": DOCUMENT["components"]["responses"]["Error"]}
    response = responses.get(str(reply.status), responses["default"] if reply.status >= 400 else None)
    assert response, f"{context} is not in openapi.json"
    content = resolved(response)["content"]
    assert media_type in content, f"{context} has the type {media_type}, which is not in openapi.json"
    if media_type == JSON:
        validate(reply.json, content[JSON]["schema"], context)
