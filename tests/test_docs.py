import re
import shlex
import shutil
from pathlib import Path

import pytest

from tvparam.workflows.settings import Settings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "data/README.md"]
HUB, TARGETS = "FluSight-forecast-hub", "target-hospital-admissions.csv"
NUMBER = r"\d[\d,]*(?:\.\d+)?"


def blocks(page, language):
    """Each block, and the output that the page shows under it."""
    return re.findall(
        rf"```{language}\n(.*?)```(?:\n\n```text\n(.*?)```)?", (ROOT / page).read_text(), re.DOTALL
    )


def commands(*pages):
    lines = [
        (line, shown) for page in pages for block, shown in blocks(page, "sh") for line in block.splitlines()
    ]
    return [
        pytest.param(shlex.split(line, comments=True)[1:], shown, id=line)
        for line, shown in lines
        if line.startswith("tvparam ")
    ]


def assert_shows(shown, printed, tolerance):
    """The same words, and numbers that differ no more than they may between processors."""
    for part in filter(str.strip, shown.split("...\n")):
        words = re.split(NUMBER, " ".join(part.split()))
        found = re.search(f"({NUMBER})".join(map(re.escape, words)), " ".join(printed.split()))
        assert found, f"{part} is not in {printed}"
        theirs, ours = (
            [float(text.replace(",", "")) for text in texts]
            for texts in (re.findall(NUMBER, part), found.groups())
        )
        assert ours == pytest.approx(theirs, rel=tolerance), printed


@pytest.mark.slow
@pytest.mark.parametrize(("arguments", "shown"), commands("README.md", "docs/tutorial.md", "docs/report.md"))
def test_the_commands_run_and_print_what_is_shown(command, request, arguments, shown):
    shutil.copy(ROOT / "data/simulated_sveiar.csv", "counts.csv")
    if TARGETS in arguments:
        shutil.copytree(request.getfixturevalue("data_dir") / "hub_configs/flusight", HUB)
        shutil.copy(f"{HUB}/{TARGETS}", TARGETS)
    # Other tests draw the figures, and train the paper's network in full.
    quicker = ["--figure-regions", "0"] * (arguments[0] != "check") + ["--epochs", "10"] * (
        arguments[0] in ("run", "compare")
    )
    outcome = command(*arguments, *quicker)
    assert outcome.code == 0, outcome.err
    assert outcome.out
    assert_shows(shown, outcome.out, 0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", ["README.md", "docs/tutorial.md", "docs/reference.md", "docs/own-network.md"]
)
def test_the_python_runs_and_writes_its_results(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    code, shown = map("".join, zip(*blocks(page, "python"), strict=True))
    exec(code, {})
    assert list(Path("results").rglob("*.png"))
    assert_shows(shown, capsys.readouterr().out, 0.3)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_every_config_key_is_documented():
    text = "\n".join(page.read_text() for page in PAGES)
    tables = [
        field.annotation
        for field in Settings.model_fields.values()
        if hasattr(field.annotation, "model_fields")
    ]
    keys = {key for table in (Settings, *tables) for key in table.model_fields}
    found = {word.replace("-", "_") for word in re.findall(r"(?:`\[?|--|^)(\w[\w-]*)", text, re.MULTILINE)}
    assert keys - found == set()
