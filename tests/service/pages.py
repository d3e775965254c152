"""Reading the dashboard's pages."""
import re

import numpy as np

from tests.service.daemon import eventually

MARKUP = "<img src=x onerror=alert(1)><b>'\"bold"
SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻−", "0123456789--")


def number(text):
    return float(text.replace("\u202f×\u202f10", "e").translate(SUPERSCRIPTS))


def shown_value(page):
    return [number(line) for line in page.text(".value span").splitlines()]


def shown_point(page):
    return page.run("return [...document.querySelectorAll('.slider [type=number]')].map(box => box.valueAsNumber)")


def wait_until_current(page, daemon, name):
    expected = np.ravel(daemon.evaluate(name, [shown_point(page)])["values"])
    eventually(lambda: len(value := shown_value(page)) == len(expected) and np.allclose(value, expected, 1e-7, 1e-12))
    return expected


def open_surrogate(page, daemon, name):
    page.open(daemon, f"surrogates/{name}")
    page.settle()
    assert page.text(".error") == ""
    assert not re.search("NaN|Infinity|undefined", page.run("return document.querySelector('main').innerHTML"))


def strokes(page, selector):
    """The lines of a drawn path, each an array of its places. A dot is a line of no length."""
    data = page.run("return document.querySelector(arguments[0]).getAttribute('d')", selector)
    return [np.array(re.findall(r"-?[\d.]+", line), float).reshape(-1, 2) for line in data.split("M")[1:]]


def chart(title):
    return f'svg[aria-label^="{title}"]'


def dots(page, title, series):
    return np.array([line[0] for line in strokes(page, f'{chart(title)} [data-series^="{series}"] path')])


def axis_labels(page, title):
    """Those of the ticks along the bottom, and then the axis's own."""
    return page.run("return [...document.querySelectorAll(arguments[0])].map(label => label.textContent)",
                    f"{chart(title)} text.middle")


def rows(page, table):
    return page.run("return [...document.querySelectorAll(arguments[0])]"
                    ".map(row => [...row.cells].map(cell => cell.textContent))", f"{table} tbody tr")
