"""Every command that writes tables can write them as Parquet."""

from pathlib import Path

import pandas as pd
import pytest

import tvparam
from tvparam.api.keywords.commands import KEYWORDS
from tvparam.api.keywords.option import options_of


def test_every_command_has_the_option():
    assert all(options_of(keywords)["format"].cli for keywords in KEYWORDS.values())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["check", "estimate", "simulate", "analyze"])
def test_the_tables_are_parquet(command, name):
    quiet = () if name == "check" else ("--figure-format", "none")
    outcome = command(name, "--model", "sveiar", "--format", "parquet", "--out", "out", *quiet)
    assert "no effect" not in outcome.err
    assert max(len(pd.read_parquet(path)) for path in Path("out").glob("*.parquet"))
    assert not list(Path("out").glob("*.csv"))


def test_hubverse_is_only_for_forecasts():
    with pytest.warns(tvparam.UnusedOptionWarning):
        assert tvparam.check(format="hubverse").record.ignored == ("output_format",)
