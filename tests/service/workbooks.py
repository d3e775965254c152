"""Small .xlsx and .npz files, written part by part."""
import io
import zipfile

import numpy as np

MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
# The styles that cells name by their place here: a built-in number, or a code.
FORMATS = [0, 22, "yyyy\\-mm\\-dd hh:mm:ss.000", '0.00" m/s"', "[h]:mm:ss", 47, "0.00E+00;[Red]0.00E+00"]
BUILT_IN_DATE, OWN_DATE, WITH_UNIT, ELAPSED, MINUTES, SCIENTIFIC = range(1, 7)


def archive(members, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as packed:
        for name, data in members.items():
            packed.writestr(name, data)
    return file.getvalue()


def npz(save=np.savez, **arrays):
    file = io.BytesIO()
    save(file, **arrays)
    return file.getvalue()


def links(targets):
    return "<Relationships>%s</Relationships>" % "".join(
        f'<Relationship Id="r{i}" Type="{OFFICE}/{kind}" Target="{path}"/>' for i, (kind, path) in enumerate(targets))


def cell(place, item):
    """A number, an inline string, nothing, or the pair of a cell's attributes and its contents."""
    if item is None:
        return ""
    attributes, contents = (item if isinstance(item, tuple) else ('t="inlineStr"', f"<is><t>{item}</t></is>")
                            if isinstance(item, str) else ("", f"<v>{item!r}</v>"))
    return f'<c r="{place}" {attributes}>{contents}</c>'


def styled(style, number):
    return f's="{style}"', f"<v>{number:.15g}</v>"


def sheet(rows, merges=()):
    data = "".join('<row r="%d">%s</row>' % (i, "".join(cell(f"{chr(65 + j)}{i}", item) for j, item in enumerate(row)))
                   for i, row in enumerate(rows, 1) if row)
    merged = "".join(f'<mergeCell ref="{each}"/>' for each in merges)
    return f"<worksheet {MAIN}><sheetData>{data}</sheetData><mergeCells>{merged}</mergeCells></worksheet>"


def workbook(sheets, strings=(), from_1904=False, hidden=()):
    """`sheets` maps names to XML. Their parts are numbered backwards, so only the links find them."""
    parts = [f"worksheets/sheet{len(sheets) - i}.xml" for i in range(len(sheets))]
    listed = "".join(f'<sheet name="{name}" state="{"hidden" if name in hidden else "visible"}" r:id="r{i}"/>'
                     for i, name in enumerate(sheets))
    codes = "".join(f"<numFmt numFmtId='{164 + i}' formatCode='{code}'/>" for i, code in enumerate(FORMATS)
                    if isinstance(code, str))
    styles = "".join(f'<xf numFmtId="{164 + i if isinstance(code, str) else code}"/>' for i, code in enumerate(FORMATS))
    return archive({
        "_rels/.rels": links([("officeDocument", "xl/workbook.xml")]),
        "xl/workbook.xml": f'<workbook {MAIN} xmlns:r="{OFFICE}"><workbookPr date1904="{int(from_1904)}"/>'
                           f"<sheets>{listed}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": links([("worksheet", part) for part in parts] + [
            ("styles", "/xl/styles.xml"), ("sharedStrings", "sharedStrings.xml")]),
        "xl/styles.xml": f'<styleSheet {MAIN}><numFmts>{codes}</numFmts><cellStyleXfs><xf numFmtId="14"/>'
                         f"</cellStyleXfs><cellXfs>{styles}</cellXfs></styleSheet>",
        "xl/sharedStrings.xml": f"<sst {MAIN}>%s</sst>" % "".join(f"<si>{each}</si>" for each in strings),
        **{f"xl/{part}": xml for part, xml in zip(parts, sheets.values())}})
