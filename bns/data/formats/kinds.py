"""Files that bns knows by their first bytes but does not read."""

import re

from bns.data.formats.content import Content
from bns.errors import InputError

_SAVE, _UNPACK = "Save the table as CSV, xlsx or Parquet.", "Unpack it."
_TEXT_START = rb"(\xef\xbb\xbf)?\s*"
_KINDS = {
    rb"%PDF-": ("a PDF document", _SAVE),
    rb"\0{12}\xc2\xea\x81\x60": ("a SAS data set", _SAVE),
    rb"HEADER RECORD\*{7}|\*\*COMPRESSED\*\*": ("a SAS transport file", _SAVE),
    rb"\$FL[23]@": ("an SPSS data set", _SAVE),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", _SAVE),
    rb"New MicroTSP Workfile|EViews File": ("an EViews workfile", _SAVE),
    rb"SQLite format 3\0": ("an SQLite database", _SAVE),
    rb".{8}DUCK.\0": ("a DuckDB database", _SAVE),
    rb"\0\x01\0\0Standard (Jet|ACE) DB": ("an Access database", _SAVE),
    rb"ARROW1\0|FEA1.{0,8}\0": ("an Arrow or Feather file", _SAVE),
    rb"Obj\x01": ("an Avro file", _SAVE),
    rb"ORC[\0-\x08\x0b-\x0c\x0e-\x1f]": ("an ORC file", _SAVE),
    rb"PARE[\0-\x08\x15]": ("an encrypted Parquet file", _SAVE),
    rb"\x93NUMPY": ("a NumPy array", _SAVE),
    rb"\x80[\x02-\x05]": ("a Python pickle, which is not safe to open", _SAVE),
    rb"\x0e\x03\x13\x01": ("an HDF4 file", _SAVE),
    rb"7z\xbc\xaf": ("a 7z archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("compressed with Zstandard", _UNPACK),
    rb"\x04\x22\x4d\x18": ("compressed with LZ4", _UNPACK),
    rb"\x1f\x9d": ("compressed with Unix compress", _UNPACK),
    rb".{257}ustar(\0|  \0)": ("a tar archive", _UNPACK),
    rb"\x89PNG": ("a PNG image", _SAVE),
    rb"\xff\xd8\xff": ("a JPEG image", _SAVE),
    rb"GIF8[79]a": ("a GIF image", _SAVE),
    rb"II\*\0|MM\0\*": ("a TIFF image", _SAVE),
    rb"BM.{4}\0{4}": ("a BMP image", _SAVE),
    rb"RIFF.{4}(WEBP|WAVE|AVI )|\0\0\0.ftyp": ("an image, sound or video", _SAVE),
    rb"\x7fELF|MZ.\0.\0|\xcf\xfa\xed\xfe": ("a program", "Name the file of data."),
    rb"\{\\rtf": ("an RTF document", _SAVE),
    rb"version https://git-lfs": ("a Git LFS pointer, without the data", "Fetch them with `git lfs pull`."),
    _TEXT_START + rb"(?i:<!doctype html|<html|<table[ >])": ("an HTML page", _SAVE),
    _TEXT_START + rb"<\?xml": ("an XML document", _SAVE),
    _TEXT_START + rb'(\{\s*"[^"\n]*"\s*:|\[\s*[\[{])': ("JSON", _SAVE),
}
_DOCUMENTS = {  # Zip archives, by one of their members
    "xl/workbook.bin": "a binary Excel workbook (xlsb)",
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "an Apple Numbers or Pages document",
    "mimetype": "an OpenDocument file that is no spreadsheet",
}


def refuse_other_kinds(content: Content) -> None:
    if content.members is not None:
        names = {member.filename for member in content.members}
        raise refusal(content, next((kind for part, kind in _DOCUMENTS.items() if part in names), "an Office document"))
    for magic, (kind, remedy) in _KINDS.items():
        if re.match(magic, content.start, re.DOTALL):
            raise refusal(content, kind, remedy)


def refusal(content: Content, kind: str, remedy: str = _SAVE) -> InputError:
    subject = f"the content of {content.file}" if content.layers else content.file
    return InputError(f"{subject} is {kind}. bns does not read that. {remedy}")
