"""Draw the manual's pictures into docs/images: python benchmarks/pictures.py      (reads $TVPARAM_DATA_DIR)"""

import os
from pathlib import Path

import pandas as pd
from app_speed import app_in_a_browser
from matplotlib.figure import Figure

import tvparam
from tvparam.reporting.figures.saving import file_of
from tvparam.reporting.figures.style import BLUE, INK, count_axis, date_axis, panels, shared_legend

DATA, IMAGES = Path(os.environ["TVPARAM_DATA_DIR"]), Path(__file__).parents[1] / "docs/images"
# Every fourth week of the season.
ORIGINS = pd.date_range("2024-11-16", periods=6, freq="28D")


def flu_season() -> Figure:
    past = tvparam.backtest(
        DATA / "flusight/counts.csv", region="US", disease="influenza", methods="lstm", origins=ORIGINS
    )
    final = past.observed.set_index("date")["value"]["2024-10-05":"2025-05-17"]
    title = "US influenza admissions 2024-25: four-week forecasts, each from the data as they stood then"
    figure, (panel,) = panels(title, 1, height=2.9)
    for _, rows in past.forecasts.groupby("origin"):
        wide = rows.pivot(index="date", columns="quantile", values="value")
        for label, low, high, alpha in (("50% band", 0.25, 0.75, 0.3), ("90% band", 0.05, 0.95, 0.14)):
            panel.fill_between(wide.index, wide[low], wide[high], color=BLUE, alpha=alpha, lw=0, label=label)
        panel.plot(wide[0.5], color=BLUE, label="median")
    panel.plot(final, ".-", color=INK, lw=0.7, label="final count (CDC NHSN)")
    panel.set(ylabel="admissions a week", ylim=(0, None))
    count_axis(panel, 0, 0)
    date_axis(panel, ticks=10)
    shared_legend(figure)
    return figure


def east_java() -> Figure:
    return tvparam.compare(DATA / "clean/east_java_2022.csv", model="sveiar", one_step=False).plot()


def peak() -> Figure:
    return tvparam.forecast("example:weekly", disease="influenza", region="Border", threshold=100).plot(
        "peak"
    )


def page() -> bytes:
    with app_in_a_browser() as new_tab:
        tab = new_tab()
        tab.click("[data-example=weekly]")
        tab.select_option("#regions", "Coast")
        tab.click("#run")
        tab.wait_for_selector("#rates-plots .plot", timeout=120_000)
        tab.fill("#cut", "20")
        tab.wait_for_selector(".averted", timeout=120_000)
        top = tab.evaluate("document.getElementById('what-if').getBoundingClientRect().top + scrollY")
        return tab.screenshot(full_page=True, clip={"x": 0, "y": top - 8, "width": 1000, "height": 1000})


if __name__ == "__main__":
    (IMAGES / "app.png").write_bytes(page())
    for name, draw in {"flu-season": flu_season, "east-java-fit": east_java, "peak": peak}.items():
        (IMAGES / f"{name}.png").write_bytes(file_of(draw, kind="png", simulated=False))
