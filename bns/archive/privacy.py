"""Search the files of a package for the author's folders, and for the secrets in their environment."""

import html
import json
import logging
import os
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple
from urllib.parse import quote, unquote
from zipfile import BadZipFile, ZipFile

from bns.archive.members import CHUNK_BYTES, Member
from bns.shipped import PACKAGE

_SECRET_NAME = re.compile(r"TOKEN|SECRET|PASSW|PASSPHRASE|CREDENTIAL|AUTH(?!OR)|KEY(?![A-Z])|_(PAT|PWD|PASS)$")
_LOGIN_IN_URL = re.compile(r"://(?:[^/@\s:]*:)?([^/@\s]+)@")
_SHORTEST_SECRET = 8  # A shorter value would be found by chance.
_ZIPS = (".npz", ".ods", ".whl", ".xlsx", ".zip")
# After ./ or ../ a path is relative. One that climbs further may still spell out all of a private folder.
_BEFORE_PATH = rb"(?:(?<![\w.-])|(?<=\.\./\.\.))"
# A folder just below the root has a common name, which counts only where a path starts.
_BEFORE_TOP_FOLDER = rb"(?:(?<![^\s\"'`=(\[,:;])|(?<=file://))"
_OVERLAP = 2**14  # Two pieces of a file share this many bytes, so that a text on their border is whole in one.


class _Sought(NamedTuple):
    start: bytes  # A search for this text is far faster than one for the pattern, and mostly ends the matter.
    pattern: re.Pattern[bytes]
    described: str  # It never shows a secret. Without it, the text that was found is shown.


class PrivacyScan:
    """A search for the given folders, any home folder, those of Python and bns, and the environment's secrets."""

    def __init__(self, folders: Iterable[Path], environment: Mapping[str, str] = os.environ) -> None:
        own = [
            Path("~").expanduser(),
            Path.cwd(),
            PACKAGE.parent,
            *[Path(sys.prefix)] * (sys.prefix != sys.base_prefix),
        ]
        paths = {form for folder in (*folders, *own) for form in (Path(os.path.abspath(folder)), folder.resolve())}
        paths -= {Path("/"), Path("/tmp"), Path(tempfile.gettempdir())}
        self._sought = []
        for path in sorted(paths, key=lambda path: -len(path.parts)):
            end = rb"(?![\w-])" if len(path.parts) > 2 else rb"(?![^/\s\"'\\<])"  # Random bytes may hold a short name.
            before = _BEFORE_PATH if len(path.parts) > 2 else _BEFORE_TOP_FOLDER
            for text in _spellings(str(path)):
                self._sought.append(_Sought(text, re.compile(before + re.escape(text) + end), f"the path {path}"))
        for parent in (b"home", b"Users"):  # The results may come from another machine, such as a cluster.
            self._sought.append(_Sought(b"/%s/" % parent, re.compile(rb"(?<![\w-])/%s/[\w.-]+/" % parent), ""))
        for name, secret in _secrets(environment):
            for text in _spellings(secret):
                self._sought.append(_Sought(text, re.compile(re.escape(text)), f"the secret in your variable {name}"))

    def finding_in(self, member: Member) -> str:
        """Return what a file holds that must not be published, or an empty text."""
        with member.open() as stream:
            if found := self._in_stream(stream):
                return found
            if member.name.lower().endswith(_ZIPS):
                return self._in_zip(stream)
            if re.search(r"/own/[^/]*\.pdf$", member.name):  # bns's own figures show only text of the config.
                return self._in_bytes(_text_of_pdf(stream))
        return ""

    def _in_stream(self, stream: IO[bytes]) -> str:
        tail = b""
        while chunk := stream.read(CHUNK_BYTES):
            if found := self._in_bytes(tail + chunk):
                return found
            tail = chunk[-_OVERLAP:]
        return ""

    def _in_zip(self, stream: IO[bytes]) -> str:
        with suppress(BadZipFile, RuntimeError), ZipFile(stream) as archive:  # A RuntimeError is for encryption.
            for name in archive.namelist():
                with archive.open(name) as part:
                    if found := self._in_stream(part):
                        return f"{found}, in its {name}"
        return ""

    def _in_bytes(self, contents: bytes) -> str:
        for start, pattern, described in self._sought:
            if start in contents and (found := pattern.search(contents)):
                return described or f"the path {found[0].decode()}"
        return ""


def _secrets(environment: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """Yield the values of the variables that are named like secrets, and the passwords in any variable's URLs."""
    for name, value in environment.items():
        logins = _LOGIN_IN_URL.findall(value)
        found = {*logins, *map(unquote, logins), *[value.strip()] * bool(_SECRET_NAME.search(name.upper()))}
        yield from ((name, secret) for secret in sorted(found) if len(secret) >= _SHORTEST_SECRET)


def _spellings(text: str) -> set[bytes]:
    """Return a text as it stands in plain files, JSON, HTML, URLs and LaTeX."""
    escaped = [json.dumps(text, ensure_ascii=is_ascii)[1:-1] for is_ascii in (True, False)]
    in_html = html.escape(text).replace("&#x27;", "&#39;").replace("&quot;", "&#34;")  # as Jinja writes quotes
    forms = {
        text,
        *escaped,
        html.escape(text),
        in_html,
        quote(os.fsencode(text)),
        re.sub(r"([_&%$#{}])", r"\\\1", text),
    }
    return set(map(os.fsencode, forms))


def _text_of_pdf(stream: IO[bytes]) -> bytes:
    from pypdf import PdfReader

    logging.getLogger("pypdf").setLevel(logging.ERROR)
    return "\n".join(page.extract_text() for page in PdfReader(stream).pages).encode(errors="replace")
