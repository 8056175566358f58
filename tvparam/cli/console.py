"""Output on a console that is not UTF-8."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "tvparam-plain"
_SIGNS = {
    "─": "-",
    "━": "-",
    "−": "-",
    "–": "-",
    "—": "-",
    "±": "+/-",
    "×": "x",
    "≤": "<=",
    "≥": ">=",
    "→": "->",
}
_SIGNS |= {"’": "'", "‘": "'", "“": '"', "”": '"', "·": "*", "√": "sqrt"}


def use_plain_signs() -> None:
    """What the console's code page lacks is spelt out, so that it neither stops a run nor shows as ????."""
    codecs.register_error(_HANDLER, _spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_plain, error.object[error.start : error.end])), error.end


def _plain(sign: str) -> str:
    name = unicodedata.name(sign, "")
    if name.startswith("GREEK SMALL LETTER"):
        return name.split()[3].lower().replace("lamda", "lambda")
    without_accent = unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode()
    return _SIGNS.get(sign) or without_accent or sign.encode("ascii", "backslashreplace").decode()
