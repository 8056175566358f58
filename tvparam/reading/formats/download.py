"""The bytes of a file or an address, unpacked and within the limits."""

import base64
import bz2
import gzip
import io
import lzma
import re
import time
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any
from urllib.parse import quote, unquote, urlsplit, urlunsplit

from tvparam.support import limits
from tvparam.support.errors import InputError, suggest
from tvparam.support.home import with_home
from tvparam.support.passwords import split_login

_CHUNK = 2**22
_PACKINGS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


def is_address(source: str | Path) -> bool:
    """Whether `source` is an http(s) URL."""
    return isinstance(source, str) and source.lower().startswith(("http://", "https://"))


def name_of(source: str | Path) -> str:
    """The file's name. An address loses its query and any password, which do not belong in results."""
    if not is_address(source):
        return Path(source).name or str(source)
    try:
        parts = urlsplit(split_login(str(source))[0])
    except ValueError as error:
        raise InputError(f"The address is not valid: {error}. Check it in a browser.") from None
    return unquote(parts.path.rstrip("/").rpartition("/")[2]) or parts.hostname or "download"


def fetch(source: str | Path) -> bytes:
    """The bytes as they are stored."""
    if is_address(source):
        return _download(str(source))
    if "://" in str(source):
        raise InputError(
            f"Cannot read {source}: only http and https addresses work. Download the file first."
        )
    path = with_home(source)
    try:
        limits.check_bytes(path.stat().st_size, limits.FILE_BYTES, where=path.name)
        with path.open("rb") as stream:
            return _drain(stream.read, limits.FILE_BYTES, where=path.name)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. {_neighbours(path)}") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give the path of a data file.") from None


def unpack(data: bytes, name: str) -> bytes:
    """Undo gzip, bzip2, xz, or a zip archive of one file. A workbook stays as it is."""
    try:
        for magic, unpacked in _PACKINGS.items():
            if re.match(magic, data):
                with unpacked(io.BytesIO(data)) as stream:
                    return _drain(stream.read, limits.UNPACKED_BYTES, where=name, unpacked=True)
        return _unzip(data, name) if data.startswith(b"PK\x03\x04") else data
    except DAMAGE as error:
        raise InputError(f"Cannot unpack {name}: {error}. It may be cut short; get it again.") from None


def _unzip(data: bytes, name: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        files = [file for file in archive.namelist() if not file.endswith("/") and "__MACOSX" not in file]
        if "[Content_Types].xml" in files:
            return data
        if "mimetype" in files:
            raise InputError(f"{name} is an OpenDocument file. Save it as .xlsx or CSV.")
        if len(files) != 1:
            raise InputError(f"{name} holds {len(files)} files. Unpack it and give the ones that you need.")
        with archive.open(files[0]) as stream:
            return _drain(stream.read, limits.UNPACKED_BYTES, where=name, unpacked=True)


def _drain(read: Callable[[int], bytes], limit: int, *, where: str, unpacked: bool = False) -> bytes:
    held = io.BytesIO()
    while chunk := read(_CHUNK):
        held.write(chunk)
        limits.check_bytes(held.tell(), limit, where=where, unpacked=unpacked)
    return held.getvalue()


def _neighbours(path: Path) -> str:
    hint = suggest(path.name, [near.name for near in path.parent.glob("*")])
    return hint if hint.startswith("Did") else "Check the path."


def _in_ascii(address: str) -> str:
    """An address with accents or spaces as a browser sends it. What is encoded already stays."""
    parts = urlsplit(address)
    path, query = (quote(part, safe="%/:=&?~+!$,;'@()*[]") for part in (parts.path, parts.query))
    return urlunsplit((parts.scheme, parts.netloc.encode("idna").decode(), path, query, ""))


def _download(address: str) -> bytes:
    from http import HTTPStatus
    from http.client import HTTPException
    from urllib import request

    name, deadline = name_of(address), time.monotonic() + limits.DOWNLOAD_SECONDS
    # Without the default FTP and file handlers, a redirect cannot leave http(s).
    opener = request.OpenerDirector()
    for handler in (
        *(request.ProxyHandler, request.HTTPHandler, request.HTTPSHandler, request.HTTPRedirectHandler),
        *(request.HTTPDefaultErrorHandler, request.HTTPErrorProcessor, request.UnknownHandler),
    ):
        opener.add_handler(handler())

    def read(size: int) -> bytes:
        if time.monotonic() > deadline:
            raise TimeoutError(f"not finished after {limits.DOWNLOAD_SECONDS:g} s")
        return bytes(response.read1(size))

    try:
        address, login = split_login(address)
        asked = request.Request(_in_ascii(address), headers={"User-Agent": "tvparam"})
        if login:  # It goes to this address alone, and not to one that it redirects to.
            token = base64.b64encode(":".join(map(unquote, login)).encode()).decode()
            asked.add_unredirected_header("Authorization", f"Basic {token}")
        with opener.open(asked, timeout=limits.SILENCE_SECONDS) as response:
            limits.check_bytes(response.length or 0, limits.FILE_BYTES, where=name)
            data = _drain(read, limits.FILE_BYTES, where=name)
            if response.length:
                raise ConnectionError("the connection closed before the end")
            return data
    except InputError:
        raise
    except (OSError, HTTPException, ValueError) as error:
        remedy = "Check the address, or download the file and give its path."
        if getattr(error, "code", None) in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            remedy = "The server wants a login. Check the user and password, or download the file and give its path."
        raise InputError(f"Cannot download {name}: {error}. {remedy}") from None
