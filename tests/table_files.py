"""Small tables in other formats, written by their own libraries or from their specifications."""

import io
import zipfile
from xml.sax.saxutils import escape

import numpy as np

from copulakit.io.tables._features import choose_columns, features_of


def xlsx(**sheets):
    import openpyxl

    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def xls(rows):
    import xlwt

    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("data")
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    book.save(file)
    return file.getvalue()


def ods(rows):
    def cell(value):
        if isinstance(value, str):
            text = f"<text:p>{escape(value)}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    # LibreOffice pads a formatted sheet to its full size in this way.
    blanks = '<table:table-cell table:number-columns-repeated="16000"/>'
    body = "".join(
        f"<table:table-row>{''.join(map(cell, row))}{blanks}</table:table-row>" for row in rows
    )
    body += f'<table:table-row table:number-rows-repeated="1048000">{blanks}</table:table-row>'
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="data">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


def fcs(events, detectors, markers, data=None, header=None, **keywords):
    """FCS 3.0, with big-endian 16-bit integers unless their `data` is given.

    `header` has the HEADER's offsets of the data. Keywords are given without their $, and one that
    is None is left out.
    """
    data = np.asarray(events, ">u2").tobytes() if data is None else data
    pairs = {"BYTEORD": "4,3,2,1", "DATATYPE": "I", "MODE": "L", "NEXTDATA": 0}
    pairs |= {"PAR": len(detectors), "TOT": len(events)}
    pairs |= {"BEGINDATA": 1024, "ENDDATA": 1023 + len(data)}
    for n, (detector, marker) in enumerate(zip(detectors, markers, strict=True), 1):
        pairs |= {f"P{n}N": detector, f"P{n}B": 16, f"P{n}R": 1024, f"P{n}E": "0,0"}
        pairs |= {f"P{n}S": marker} if marker else {}
    pairs = {key: value for key, value in (pairs | keywords).items() if value is not None}
    text = "/" + "".join(f"${key}/{value}/" for key, value in pairs.items())
    offsets = (58, 57 + len(text), *(header or (1024, 1023 + len(data))), 0, 0)
    return ("FCS3.0    " + "".join(f"{n:8}" for n in offsets) + text).ljust(1024).encode() + data


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def choose_features(table, wanted, excluded, skip_missing, least=2):
    return features_of(table, choose_columns(table, wanted, excluded, least), skip_missing)
