import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import tvparam
from tvparam.notes.note import Note

HOSTILE = "=<script>document.title='x'</script> $a^$"


@pytest.fixture(scope="module")
def demo(root, tmp_path_factory):
    """The output folder and standard output of `python train.py`, run from another folder."""
    folder = tmp_path_factory.mktemp("demo")
    (folder / "quick.toml").write_text("[lstm]\nepochs = 999\nlayers = [8]")
    arguments = ["--config", "quick.toml", "--epochs", "10", "--scenario", "beta halved"]
    done = subprocess.run(
        [sys.executable, root / "train.py", *arguments], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return folder / "results/run", done.stdout


@pytest.fixture(scope="module")
def regions(tmp_path_factory):
    folder, counts = tmp_path_factory.mktemp("regions"), tvparam.example().drop(columns="simulated")
    parts = {
        "Falling": counts.iloc[:60].assign(date=counts["date"].iloc[-60:].to_numpy()),
        HOSTILE: counts.iloc[60:],
        "Short": counts.iloc[:4],
    }
    table = pd.concat(part.assign(region=name) for name, part in parts.items())
    tvparam.run(table, steps=["estimate", "forecast"], out=folder, figure_regions=1, figure_format="svg")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("rates", "region date parameter raw estimate lower upper"),
        ("mape", "region protocol method series source mape"),
        ("fit", "region date protocol method series observed fitted"),
        ("constants", "region method parameter value"),
        ("forecasts", "region origin method target horizon date quantile value"),
    ],
)
def test_the_promised_columns_are_written(demo, name, columns):
    assert set(columns.split()) <= set(pd.read_csv(demo[0] / f"{name}.csv"))


@pytest.mark.slow
def test_every_output_of_the_example_says_that_it_is_simulated_and_is_finite(demo):
    folder, printed = demo
    assert printed.startswith("These data are simulated")
    assert "These data are simulated" in (folder / "report.html").read_text()
    assert all(json.loads(path.read_text())["simulated"] for path in folder.rglob("*.json"))
    for path in folder.rglob("*.csv"):
        table = pd.read_csv(path)
        assert table["simulated"].all(), path
        if path.name in (
            "verdict.csv",
            "against_flat.csv",
        ):  # The example has too few origins for an interval.
            table = table.drop(columns=["lower", "upper"])
        assert np.isfinite(table.select_dtypes("number")).all(axis=None), path


@pytest.mark.slow
def test_options_override_the_config_and_both_are_recorded(like, demo):
    record = json.loads((demo[0] / "run.json").read_text())
    assert (record["settings"]["lstm"]["epochs"], record["settings"]["lstm"]["layers"]) == (10, [8])
    assert len(record["input"]["sha256"]) == 64
    (note,) = (Note.from_json(saved) for saved in record["notes"] if saved["values"].get("name") == "E")
    assert note == like("reconstructed")
    assert str(note) in record["assumptions"]["Simulated outbreak"]


@pytest.mark.slow
def test_the_saved_network_forecasts_as_the_one_in_the_comparison(demo):
    again = tvparam.forecast(weights=demo[0] / "weights", until="2022-05-23", targets=["beta"]).bands()
    curves = pd.read_csv(demo[0] / "rate_curves.csv").query("method == 'lstm-local' and parameter == 'beta'")
    np.testing.assert_allclose(again["median"], curves["value"][1:29], rtol=1e-5)


@pytest.mark.slow
def test_the_report_and_the_terminal_open_with_the_numbers_in_the_tables(demo):
    page = re.sub(r"<[^>]+>", "", (demo[0] / "report.html").read_text().split("<details")[0])
    rt = pd.read_csv(demo[0] / "headline.csv").query("parameter == 'Rt'").iloc[-1]
    cases = pd.read_csv(demo[0] / "forecasts.csv").query("target == 'weekly_cases' and horizon == 28")
    median, low, high = (cases.set_index("quantile")["value"][q] for q in (0.5, 0.05, 0.95))
    band = f"(90% band {rt['lower']:.2f} to {rt['upper']:.2f})"
    for text in (page, " ".join(demo[1].split())):
        assert (
            f"was {rt['estimate']:.2f} {band} for infections on {rt['date']} (generation time 5 days" in text
        )
        assert (
            "{:,.0f} ({:,.0f} to {:,.0f})".format(*(float(f"{value:.2g}") for value in (median, low, high)))
            in text
        )
        assert "than a flat line here" in text
    assert len(demo[1].splitlines()) <= 40  # At 80 columns, with a scenario.


@pytest.mark.slow
def test_the_terminal_shows_a_screenful_and_verbose_shows_all(command):
    arguments = (
        "run",
        "example:weekly",
        "--steps",
        "estimate,forecast",
        "--start",
        "2025-06-01",
        "--figure-regions",
        "0",
    )
    brief, full = command(*arguments), command(*arguments, "--verbose", "--region", "Islands")
    assert len((brief.out + brief.err).splitlines()) <= 30
    assert "... and 2 more rows" in brief.out
    assert "report.html" in brief.err
    assert "settable with --set" in full.out
    assert "--reporting-fraction" in full.err
    assert "--reporting-fraction" not in brief.err


@pytest.mark.slow
def test_a_series_too_short_to_compare_is_still_estimated_and_forecast(like):
    result = tvparam.run(tvparam.example().head(15))
    assert list(result.steps) == ["estimate", "forecast"]
    assert result.record.notes[0] == like("step_left_out", step="compare")


@pytest.mark.slow
def test_the_fastest_growing_region_gets_the_figures_in_the_chosen_format(regions):
    (folder,) = (regions / "figures").iterdir()
    assert folder.name.startswith("script-document")
    assert sorted(path.name for path in folder.iterdir()) == ["forecast.svg", "rates.svg"]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
def test_the_reports_work_in_a_browser_without_a_network(demo, regions):
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page, requests = browser.new_page(offline=True), []
        page.on("request", lambda request: requests.append(request.url))
        for folder in (demo[0], regions):
            for width in (1280, 375):
                page.set_viewport_size({"width": width, "height": 700})
                page.goto((folder / "report.html").as_uri())
                assert page.evaluate("document.documentElement.scrollWidth") <= width
                assert page.evaluate(
                    "document.images.length && [...document.images].every(i => i.naturalWidth)"
                )
                assert page.locator(".headline").first.bounding_box()["y"] < 300
        assert page.locator("#overview a").all_inner_texts() == [HOSTILE, "Falling"]
        assert page.locator("script").count() == 1
        assert page.title().startswith("2 regions")
        assert page.locator("#overview tbody svg[role=img]").count() == 2
        for order in ([HOSTILE, "Falling"], ["Falling", HOSTILE]):
            page.get_by_role("button", name="Rt").click()
            assert page.locator("#overview a").all_inner_texts() == order
        assert "Short" in page.locator("table").last.inner_text()
        page.get_by_role("link", name="Falling").click()
        assert 0 <= round(page.get_by_role("heading", name="Falling").bounding_box()["y"]) < 50
    assert all(url.startswith(("file:", "data:")) for url in requests)


@pytest.mark.slow
def test_a_score_from_before_the_weights_cut_off_is_not_called_skill(tmp_path):
    early = tvparam.example().head(50).assign(date=pd.date_range("2020-06-01", periods=50))
    result = tvparam.run(early, model="seir", epochs=2, out=tmp_path, figure_regions=0)
    answer = (tmp_path / "report.html").read_text().split("<details")[0]
    assert "no evidence of skill" in answer
    assert "It is not known whether such forecasts beat a flat line" in answer
    assert "(lstm-local) against" in answer
    assert "But lstm was trained" in repr(result.compare)


def test_a_forecast_of_a_reconstructed_compartment_is_labelled():
    figure = tvparam.forecast(targets=["E", "active"]).plot()
    assert [axes.get_title("left") for axes in figure.axes] == ["active cases", "E (reconstructed)"]


@pytest.mark.slow
def test_one_core_gives_the_tables_that_the_command_line_gave_on_two(demo, tmp_path):
    tvparam.run(lstm={"layers": [8]}, epochs=10, scenario="beta halved", figure_regions=0, out=tmp_path)
    for path in demo[0].rglob("*.csv"):
        assert path.read_bytes() == (tmp_path / path.relative_to(demo[0])).read_bytes(), path


@pytest.mark.slow
def test_years_of_weekly_regions_are_compared_on_a_stated_window_without_the_day_ahead_network():
    weeks = pd.date_range("2021-01-02", periods=70, freq="7D")
    counts = pd.concat(
        pd.DataFrame(
            {
                "date": weeks,
                "region": f"R{n}",
                "new_cases": (300 + 200 * np.sin(np.arange(70) / 8 + n)).round(),
            }
        )
        for n in range(9)
    )
    result = tvparam.run(counts, steps="compare", population=1e6)
    assert result.compare.fit["date"].min() == weeks[-1] - pd.Timedelta(days=180)
    assert set(result.compare.mape["protocol"]) == {"fit", "forecast"}
    assert "lstm-local" not in set(result.compare.mape["method"])
    assert "only the last 182 days, 2021-10-31 to 2022-04-30" in repr(result.compare)
    assert result.record.settings_used()["compare"]["compared_days"] == 182
    shorter = tvparam.run(
        counts, steps="compare", population=1e6, region="R0", compared_days=70, epochs=2
    ).compare
    assert shorter.fit["date"].min() == weeks[-1] - pd.Timedelta(days=68)
    assert "one-step" in set(shorter.mape["protocol"])
