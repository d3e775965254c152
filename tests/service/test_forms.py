"""Multipart bodies, as RFC 7578 and RFC 2046 let senders write them."""
import base64
import binascii
import random

import pytest

from tests.service.daemon import dumps, npy, read_reply

SPEC = dumps({"name": "form", "manifold": "euclidean(1)", "domain": [[0, 1]], "nodes": 2, "metadata": {"a": "b=c"}})
VALUES = npy([1 / 3, -2.5])
NAMED = b'Content-Disposition: form-data; name="%s"'


def form(header=NAMED, boundary=b"edge", encode=bytes, padding=b""):
    parts = b"".join(b"--%s%s\r\n%s\r\n\r\n%s\r\n" % (boundary, padding, header % name, encode(data))
                     for name, data in ((b"spec", SPEC), (b"values", VALUES)))
    return parts + b"--%s--%s\r\n" % (boundary, padding)


def post(daemon, body, parameters="boundary=edge", wait=60):
    return daemon.post(f"/fit?wait={wait}", body, {"Content-Type": f"multipart/form-data; {parameters}"})


def assert_read(daemon, reply):
    assert daemon.get(f"/jobs/{reply.ok()['id']}/samples").ok()["values"] == [[1 / 3], [-2.5]]


def within_mixed(data):
    return b'--in\r\nContent-Disposition: file; filename="f"\r\n\r\n%s\r\n--in--' % data


BODIES = {
    "unquoted, as .NET": form(b"Content-Type: text/plain; charset=utf-8\r\n"
                              b"Content-Disposition: form-data; name=%s; filename=f; filename*=utf-8''f"),
    "file name first": form(b'Content-Disposition: form-data; filename="a;\\" name=\\"b"; name="%s"'),
    "any case, no spaces": form(b'content-disposition:FORM-DATA;NAME="%s"'),
    "folded": form(b'Content-Disposition: form-data;\r\n\tname = "%s"\r\nContent-Transfer-Encoding: binary'),
    "padding": form(padding=b" \t "),
    "preamble and epilogue": b"Some words.\r\n" + form() + b"More --edge\r\n--edge\r\n",
    "no last line end": form()[:-2],
    "charset": b"--edge\r\n" + NAMED % b"_charset_" + b"\r\n\r\nutf-8\r\n" + form(),
    "base64": form(NAMED + b"\r\nContent-Transfer-Encoding: BASE64", encode=base64.encodebytes),
    "quoted-printable": form(NAMED + b"\r\nContent-Transfer-Encoding: quoted-printable",
                             encode=lambda data: binascii.b2a_qp(data, istext=False).replace(b"\n", b"\r\n")),
    "mixed": form(NAMED + b"\r\nContent-Type: multipart/mixed; boundary=in", encode=within_mixed),
}


@pytest.mark.parametrize("key", BODIES)
def test_a_body_is_read_whole_and_byte_by_byte(daemon, key):
    assert_read(daemon, post(daemon, BODIES[key]))
    head = (b"POST /fit?wait=60 HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n"
            b"Content-Type: multipart/form-data; boundary=edge\r\n\r\n")
    with daemon.connect(head + b"".join(b"1\r\n%c\r\n" % byte for byte in BODIES[key]) + b"0\r\n\r\n") as connection:
        assert_read(daemon, read_reply(connection))


@pytest.mark.parametrize("parameters, boundary", [
    ('boundary="a b:c=(d)"', b"a b:c=(d)"), ("boundary=x", b"x"), ("Boundary=edge; charset=utf-8", b"edge"),
    ('charset="boundary=no" ; boundary="edge" ', b"edge"), ("boundary=" + 70 * "-", 70 * b"-"),
])
def test_boundaries(daemon, parameters, boundary):
    assert_read(daemon, post(daemon, form(boundary=boundary), parameters))


@pytest.mark.parametrize("body, parameters, words", [
    (form(), "charset=utf-8", "no usable boundary"), (form(), "boundary=other", "no line --other"),
    (form()[:-4], "boundary=edge", "cut short"), (form().replace(b"\r\n", b"\n"), "boundary=edge", "CRLF"),
    (form(b"X-Name: %s"), "boundary=edge", "no name"), (form()[:-10] + form(), "boundary=edge", "twice"),
    (form(NAMED + b"\r\nContent-Transfer-Encoding: x-gzip"), "boundary=edge", "Content-Transfer-Encoding"),
    (b"--edge\r\n" + 50000 * b"a", "boundary=edge", "empty line"),
], ids=lambda item: item if isinstance(item, str) else "")
def test_a_refusal_says_what_is_wrong(daemon, body, parameters, words):
    post(daemon, body, parameters).error(400, None, words)


def test_damaged_bodies_are_refused_or_read(start):
    daemon, chance = start(), random.Random(0)
    for body in 30 * list(BODIES.values()):
        place = chance.randrange(len(body))
        damaged = body[:place] + chance.choice([b"", b"\r\n", b'"', b";", b"=", b"\r\n--edge"]) \
            + body[place + chance.randrange(20):]
        assert post(daemon, damaged, wait=0).status in (202, 400, 422)
