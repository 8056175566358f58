"""The page in a real browser, as a user goes through it."""

import re
import shutil

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

from tvparam.workflows.examples import example_path

pytestmark = [pytest.mark.slow, pytest.mark.app]
MARKUP, FORMULA = '<img src=x onerror="document.title=1">', "=1+1"


@pytest.fixture(scope="module")
def weeks():
    """Two simulated regions, under names that a page or a spreadsheet might run."""
    table = pd.read_csv(example_path("weekly"))
    if "as_of" in table:
        table = table.sort_values("as_of").drop_duplicates(["region", "date"], keep="last")
    names = dict(zip(table["region"].unique(), (MARKUP, FORMULA), strict=False))
    table = table[table["region"].isin(names)].sort_values("date").groupby("region").tail(70)
    return table.assign(region=table["region"].map(names)).set_axis(range(len(table)))


def messy_workbook(weeks, path):
    """A title, two sheets, a count under an unknown header, a cell of text, and a note below the table."""
    book = openpyxl.Workbook()
    book.active.title = "Read me"
    book.active["A1"] = "Prepared by the district office"
    sheet = book.create_sheet("Data")
    for row in (["Weekly bulletin"], [], ["Week ending", "District", "Population", "Betegek", "Rain"]):
        sheet.append(row)
    counts = weeks.select_dtypes("number").drop(columns="population").iloc[:, 0]
    for at, row in weeks.iterrows():
        count = "not sent" if at == 40 else counts[at]
        sheet.append([pd.Timestamp(row["date"]), row["region"], row["population"], count, 3.5 + at % 7])
        sheet.cell(sheet.max_row, 2).data_type = "s"
    sheet.append(["Source: the clinics"])
    book.save(path)
    return path


def simple_file(folder, name, level):
    dates = pd.date_range("2024-01-07", periods=30, freq="7D")
    pd.DataFrame({"date": dates, "region": name, "new_cases": [level + at % 5 for at in range(30)]}).to_csv(
        folder / f"{name}.csv", index=False
    )
    return folder / f"{name}.csv"


def run_to_the_end(page):
    page.click("#run")
    expect(page.locator("#run-state")).to_contain_text("has ended")
    expect(page.locator("#results")).not_to_contain_text("still being computed")


def download(page, kind, folder):
    with page.expect_download() as started:
        page.click(f"[data-download={kind}]")
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def test_the_whole_way_from_a_messy_workbook_to_the_same_numbers_on_the_command_line(
    new_tab, weeks, tmp_path, command
):
    page = new_tab()
    page.set_input_files("#file", messy_workbook(weeks, tmp_path / "bulletin 1.xlsx"))
    expect(page.locator("#run-step")).to_be_hidden()
    page.locator("#question").get_by_role("button", name="New cases: Betegek").click()
    expect(page.locator("#summary")).to_contain_text("2 regions")
    page.select_option("#preview-region", weeks["region"][40])
    expect(page.locator("#repairs")).to_contain_text("'not sent' in row 44")

    page.select_option("#disease", "influenza")
    page.fill("#threshold", "300")
    page.fill("#reporting_fraction", "0.05")
    page.check("[data-list=drivers][value=Rain]")
    run_to_the_end(page)
    for region in (FORMULA, MARKUP):
        page.select_option("#region", region)
        expect(page.locator("#briefing > h3").first).to_contain_text(region)
    assert (page.title(), page.locator("img").count()) == ("tvparam", 0)
    expect(page.locator("#briefing")).to_contain_text("above 300")
    expect(page.locator("#rates")).to_contain_text("Rain")
    expect(page.locator("#rates-plots")).to_contain_text("β(t)")
    expect(page.locator("#comparison-plots .line")).to_have_count(2)

    chart = page.locator("#rates-plots .plot").first
    chart.locator("svg").first.hover()
    expect(chart.locator(".readout")).to_contain_text(": estimate 0.")
    ticks = chart.locator("text").all_text_contents()
    chart.get_by_role("button", name="Zoom in").click()
    assert chart.locator("text").all_text_contents() != ticks

    page.fill("#cut-start", "7")
    page.fill("#cut", "30")
    expect(page.locator("#averted[aria-busy=false]")).to_contain_text("down 30% from")
    expect(page.locator("#forecast-plots .line.third")).to_have_count(1)
    scenario, averted = (
        page.inner_text("#scenario"),
        page.inner_text(".averted"),
    )

    files = {kind: download(page, kind, tmp_path) for kind in ("report", "workbook", "config")}
    assert "&lt;img src=x" in files["report"].read_text(encoding="utf-8")
    book = openpyxl.load_workbook(files["workbook"])
    assert {cell.data_type for cell in book["rates"]["A"] if cell.value == FORMULA} == {"s"}

    assert (
        command("run", "--config", files["config"].name, "--figure-format", "none", "--out", "again").code
        == 0
    )
    sheets = pd.read_excel(files["workbook"], None)
    for sheet, path in (
        ("rates", "rates"),
        ("forecasts", "forecasts"),
        ("mape", "mape"),
        ("backtest_scores", "backtest/scores"),
    ):
        numbers = pd.read_csv(f"again/{path}.csv").select_dtypes("number")
        pd.testing.assert_frame_equal(sheets[sheet][numbers.columns], numbers, check_dtype=False, rtol=1e-6)
    typed = command(
        "forecast",
        "--config",
        files["config"].name,
        "--region",
        MARKUP,
        "--scenario",
        scenario,
        "--figure-format",
        "none",
    )
    assert " ".join(re.findall(r"-?[\d,]+", averted)) in " ".join(typed.out.split())

    # Next week's file is read without a question, in a new tab.
    later = new_tab()
    later.set_input_files(
        "#file", [files["config"], shutil.copy(tmp_path / "bulletin 1.xlsx", tmp_path / "bulletin 2.xlsx")]
    )
    expect(later.locator("#summary")).to_contain_text("2 regions")
    expect(later.locator("#threshold")).to_have_value("300")
    expect(later.locator("[data-list=drivers][value=Rain]")).to_be_checked()


def test_a_refusal_and_a_wrong_column_are_mended_on_the_page(new_tab, tmp_path):
    rows = "".join(f"{day:02}/03/2024,{10 + day % 4},{50 + day % 3}\n" for day in range(1, 13))
    (tmp_path / "days.csv").write_text("date,new_cases,treated\n" + rows)
    page = new_tab()
    page.set_input_files("#file", tmp_path / "days.csv")
    page.locator("#question").get_by_role("button", name="the day comes first").click()
    expect(page.locator("#summary")).to_contain_text("from 2024-03-01 to 2024-03-12")
    page.select_option("#role-new_cases", "treated")
    expect(page.locator("#reading")).to_contain_text("not used: new_cases")
    page.locator("#preview-plot svg").first.press("ArrowLeft")
    expect(page.locator("#preview-plot .readout")).to_have_text("2024-03-12: as read 50")
    page.fill("#threshold", "many")
    page.click("#run")
    page.locator("#refusal").get_by_role("button", name="Threshold").click()
    expect(page.locator("#threshold")).to_be_focused()


def test_a_run_survives_a_reload_and_can_be_cancelled(new_tab, tmp_path):
    page = new_tab()
    page.click("[data-example=weekly]")
    page.click("#run")
    expect(page.locator("#cancel")).to_be_visible()
    page.reload()
    expect(page.locator("#briefing .tiles")).to_be_visible()
    expect(page.locator("#disease")).to_have_value("influenza")
    expect(page.locator("#step-compare")).not_to_have_attribute("data-state", "done")
    page.click("#cancel")
    expect(page.locator("#run-state")).to_have_text("The run was cancelled.")
    expect(page.locator("#step-compare")).to_have_attribute("data-state", "not done")
    page.set_input_files("#file", simple_file(tmp_path, "Alpha", 100))
    expect(page.locator("#results")).to_be_hidden()
    run_to_the_end(page)


def test_two_tabs_keep_their_own_files(new_tab, tmp_path):
    tabs = {name: new_tab() for name in ("Alpha", "Beta")}
    for (name, page), level in zip(tabs.items(), (100, 7000), strict=True):
        page.set_input_files("#file", simple_file(tmp_path, name, level))
        page.click("#run")
    for (name, page), latest in zip(tabs.items(), ("104", "7,004"), strict=True):
        page.reload()
        expect(page.locator("#briefing > h3").first).to_contain_text(name)
        expect(page.locator("#briefing .tiles")).to_contain_text(latest)


def test_the_page_works_by_keyboard_alone_on_a_narrow_screen(new_tab):
    page = new_tab(width=375)

    def tab_to(selector):
        expect(page.locator(selector)).to_be_enabled()
        for _ in range(120):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"Tab does not reach {selector}")

    tab_to("#file")
    tab_to("[data-example=weekly]")
    page.keyboard.press("Enter")
    tab_to("#regions")
    page.keyboard.press("ArrowDown")
    tab_to("#run")
    page.keyboard.press("Enter")
    expect(page.locator("#run-state")).to_contain_text("has ended")
    expect(page.locator("#comparison-plots .plot")).to_be_visible()
    tab_to("#cut")
    page.keyboard.press("ArrowRight")
    expect(page.locator("#averted")).to_contain_text("down 5%")
    tab_to("#forecast-plots .plot > svg")
    page.keyboard.press("ArrowLeft")
    expect(page.locator("#forecast-plots .readout")).to_contain_text("with the cut")
    tab_to("[data-download=config]")
    with page.expect_download():
        page.keyboard.press("Enter")
    page.evaluate("document.querySelectorAll('details').forEach((part) => (part.open = true))")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.evaluate(
        "[...document.querySelectorAll('input, select')].every((field) => field.labels.length || field.ariaLabel)"
    )


def test_last_weeks_folder_can_be_dropped_and_its_choices_are_in_plain_sight(new_tab, tmp_path):
    (tmp_path / "people.csv").write_text("region,population\nAlpha,250\n")
    (tmp_path / "tvparam.toml").write_text(
        'population = "people.csv"\nuntil = 2024-06-30\nthreshold = "150"\n'
    )
    files = [simple_file(tmp_path, "Alpha", 100), tmp_path / "people.csv", tmp_path / "tvparam.toml"]
    page = new_tab()
    dropped = page.evaluate_handle(
        """(files) => {
            const transfer = new DataTransfer();
            files.forEach(([name, text]) => transfer.items.add(new File([text], name)));
            return transfer;
        }""",
        [(path.name, path.read_text()) for path in files],
    )
    page.dispatch_event("#drop", "drop", {"dataTransfer": dropped})
    expect(page.locator("#question")).to_contain_text("a population of 250")
    page.locator("#standing").get_by_role("button", name="Remove this file").click()
    expect(page.locator("#summary")).to_contain_text("to 2024-06-30")
    page.locator("#standing").get_by_role("button", name="Undo").click()
    expect(page.locator("#summary")).to_contain_text("to 2024-07-28")
    expect(page.locator("#threshold")).to_have_value("150")
