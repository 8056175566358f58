"""`report.html`: one file that needs no network."""

import base64
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from tvparam.reporting.briefing import overview
from tvparam.reporting.briefing.region import Briefing
from tvparam.reporting.html import charts
from tvparam.reporting.html.peak_chart import peak_chart
from tvparam.reporting.tables.render import Section, is_numeric, number
from tvparam.reporting.tables.rounding import chance, digits


@dataclass(frozen=True)
class Picture:
    description: str
    png: bytes


@dataclass(frozen=True)
class Chapter:
    title: str
    pictures: Sequence[Picture] = ()
    sections: Sequence[Section] = ()
    is_open: bool = False
    """Whether it shows without a click."""


@dataclass(frozen=True)
class RegionPage:
    briefing: Briefing
    chapters: Sequence[Chapter] = ()


def render_report(
    pages: Sequence[RegionPage],
    *,
    banner: str,
    notes: Sequence[str],
    closing: Sequence[Chapter],
    command: str,
    version: str,
) -> bytes:
    """The pages in the order given, after an overview if there are several. All text is escaped.

    The one script sorts the overview. The browser is to run no other, and to fetch nothing.
    """
    environment = templates()
    script = source_of("sort.js").replace("\r\n", "\n")
    return (
        environment.get_template("report.html")
        .render(
            pages=pages,
            briefings=[page.briefing for page in pages],
            banner=banner,
            notes=notes,
            closing=closing,
            command=command,
            version=version,
            script=script,
            script_hash=_base64(hashlib.sha256(script.encode()).digest()),
        )
        .encode()
    )


def templates(*packages: str) -> Environment:
    """The report's templates, and those of other `packages` that build on them. All text is escaped."""
    loader = ChoiceLoader([PackageLoader(name) for name in (*packages, __package__)])
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "number": number,
        "base64": _base64,
        "is_numeric": is_numeric,
        "chance": chance,
        # A page that has fields for the options replaces this filter, and links them.
        "with_options": str,
    }
    environment.globals |= {
        "overview": overview,
        "charts": charts,
        "peak_chart": peak_chart,
        "digits": digits,
    }
    return environment


def source_of(name: str) -> str:
    return (files(__package__) / "templates" / name).read_text(encoding="utf-8")


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()
