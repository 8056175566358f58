"""How soon `tvparam app` answers, in a real browser, as ratios to one import of torch and pandas.

python benchmarks/app_speed.py

It reads $TVPARAM_DATA_DIR, and needs chromium on the PATH.
"""

import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import psutil
from playwright.sync_api import sync_playwright

DATA = Path(os.environ["TVPARAM_DATA_DIR"])
FILES = {
    "FluSight": (DATA / "flusight/counts.csv", "influenza"),
    "dengue in Thailand": (DATA / "monthly/dengue_thailand.csv", "dengue"),
    "East Java": (DATA / "clean/east_java_2022.csv", "covid-19"),
}
ROUNDS = 5
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
# The page measures the time from the user's action until the selector fits.
TIMED = """async ([id, value, selector, text]) => {
    const [control, start] = [document.getElementById(id), performance.now()];
    if (value === null) control?.click();
    else Object.assign(control, {value}).dispatchEvent(new Event("input", {bubbles: true}));
    const isThere = () => text.every((part) => document.querySelector(selector)?.textContent.includes(part));
    while (!isThere()) await new Promise((resume) => setTimeout(resume, 5));
    return (performance.now() - start) / 1000;
}"""


def import_seconds():
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", "import torch, pandas"], check=True)
    return time.perf_counter() - start


def app_gigabytes():
    """The memory of the app and its workers. Linux counts a page that they share once (PSS)."""
    app = next(child for child in psutil.Process().children() if "--no-browser" in child.cmdline())
    memories = [process.memory_full_info() for process in (app, *app.children(recursive=True))]
    return sum(getattr(memory, "pss", memory.rss) for memory in memories) / 1e9


def one_round(page, number):
    if page.locator("#regions").count():
        page.select_option("#regions", index=4 + 5 * number)
    seconds = {"import": import_seconds()}
    page.fill("#threshold", str(100 + number))
    page.press("#threshold", "Tab")
    page.wait_for_selector("#results", state="hidden")
    seconds["first part"] = page.evaluate(
        TIMED, ["run", None, "#results:not([hidden]) #briefing", ["90% bands"]]
    )
    rest = page.evaluate(TIMED, ["", None, "#briefing", ["Rt on", f"above {100 + number}"]])
    seconds["whole briefing"] = seconds["first part"] + rest
    for name, cut in (("first slider", 30), ("slider", 40)):
        seconds[name] = page.evaluate(TIMED, ["cut", cut, "#averted[aria-busy=false]", [f"down {cut}%"]])
    page.wait_for_selector("#cancel", state="hidden", timeout=300_000)
    page.fill("#cut", "0")
    return seconds


@contextmanager
def app_in_a_browser():
    """Starts the app, and gives a function that opens it in a new tab."""
    command = [sys.executable, "-m", "tvparam", "app", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as app, sync_playwright() as playwright:
        try:
            address = next(match[0] for line in app.stdout if (match := re.search(r"http://\S+", line)))
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)

            def new_tab():
                page = browser.new_page(viewport={"width": 1000, "height": 800})
                page.goto(address)
                return page

            yield new_tab
        finally:
            app.terminate()


def main():
    with app_in_a_browser() as new_tab:
        for name, (path, disease) in FILES.items():
            page = new_tab()
            page.set_input_files("#file", path)
            page.select_option("#disease", disease)
            rounds = pd.DataFrame([one_round(page, number) for number in range(ROUNDS)])
            ratios = rounds.div(rounds["import"], axis=0)
            table = {
                "median seconds": rounds.median(),
                "median ratio": ratios.median(),
                "highest": ratios.max(),
            }
            print(f"{name}\n{pd.DataFrame(table).round(2)}")
            print(f"memory after the runs: {app_gigabytes():.2f} GB\n", flush=True)


if __name__ == "__main__":
    main()
