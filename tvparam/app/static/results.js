// The run's progress, one region's results, and the sliders.

import { Chart, dayOf, isoDate } from "./chart.js";
import { byId, fill, latestOnly, say, showError } from "./page.js";
import { ask } from "./server.js";

const showRegion = latestOnly();
let watch = 0;
let shown = null;
let firstDay = 0;
let isAsking = false;

function showSteps({ steps, running, cancelled, regions }) {
  byId("steps").replaceChildren(
    ...steps.map(({ name, label, state, parts }) => {
      const item = Object.assign(document.createElement("li"), { id: `step-${name}`, textContent: `${label}: ${state} ` });
      item.dataset.state = state;
      if (parts) {
        const bar = Object.assign(item.appendChild(document.createElement("progress")), { ariaLabel: label });
        if (parts[0] && parts[0] < parts[1]) Object.assign(bar, { max: parts[1], value: parts[0] });
      }
      return item;
    }),
  );
  const hadFocus = document.activeElement === byId("cancel");
  byId("cancel").hidden = !running;
  if (hadFocus && !running) byId("run").focus({ preventScroll: true });
  byId("run").ariaDisabled = running;
  const ready = regions.length ? "The first results are below." : "";
  const ended = cancelled ? "The run was cancelled." : regions.length ? "The run has ended. The results are below." : "";
  const text = running ? `Running. ${ready}` : ended;
  if (byId("run-state").textContent !== text) say("run-state", text);
  byId("keep-later").hidden = !running;
  for (const button of document.querySelectorAll("[data-download]:not([data-download=config])")) button.disabled = running;
}

function listRegions(regions) {
  const select = byId("region");
  const wanted = sessionStorage.getItem("region");
  select.replaceChildren(...[...regions].sort((a, b) => a.localeCompare(b)).map((name) => new Option(name, name)));
  select.value = [wanted, shown?.region, regions[0]].find((name) => regions.includes(name));
  byId("region-row").hidden = regions.length < 2;
}

// Follow the run until it ends. Each step that is done fills in more of the results.
export async function followRun() {
  const mine = ++watch;
  for (let seen = -1; ; ) {
    const status = await ask("/run", { seen });
    if (mine !== watch) return;
    showSteps(status);
    if (status.done !== seen || !status.running) {
      fill("refusal", status.refusal);
      if (status.regions.length) {
        listRegions(status.regions);
        await loadRegion();
      } else shown = null;
      if (mine !== watch) return;
      byId("results").hidden = byId("keep").hidden = !status.regions.length;
    }
    if (!status.running) return;
    seen = status.done;
  }
}

export function stopFollowing() {
  watch++;
}

export function pickRegion(name) {
  sessionStorage.setItem("region", (byId("region").value = name));
  return loadRegion();
}

function loadRegion() {
  const region = byId("region").value;
  return showRegion(ask("/results", { region }), (answer) => {
    byId("results").hidden = false;
    fill("overview-part", answer.overview);
    ["briefing", "warnings", "rates", "comparison"].forEach((part) => fill(part, answer[part]));
    const before = shown?.region === region ? shown : { drawn: {} };
    shown = { ...before, region };
    // A chart whose data are the same stays as it is, with its zoom.
    for (const [place, plots] of Object.entries(answer.plots)) {
      if (shown.drawn[place] === (shown.drawn[place] = JSON.stringify(plots))) continue;
      byId(`${place}-plots`).replaceChildren();
      const charts = plots.map((plot) => new Chart(byId(`${place}-plots`), plot));
      if (place === "forecast") openSliders(answer.cut, (shown.forecast = charts[0]));
    }
  });
}

function openSliders(days, chart) {
  byId("what-if").hidden = !chart;
  if (!chart) return;
  firstDay = dayOf(days.first);
  byId("cut-start").max = dayOf(days.last) - firstDay;
  moveSliders().catch(showError);
}

const sliders = () => ({ region: shown?.region, cut: byId("cut").value, start: isoDate(firstDay + Number(byId("cut-start").value)) });

// One question is under way at a time. If a slider has moved meanwhile, the next follows at once.
export async function moveSliders() {
  const query = sliders();
  byId("cut-value").value = byId("cut").ariaValueText = `${query.cut}%`;
  byId("cut-start-value").value = byId("cut-start").ariaValueText = query.start;
  if (isAsking || !shown?.forecast) return;
  const chart = shown.forecast;
  isAsking = byId("averted").ariaBusy = true;
  const answer = await ask("/what-if", query).catch((error) => ({ error: error.message, series: [] }));
  isAsking = false;
  if (chart !== shown?.forecast) return moveSliders();
  const isCut = query.cut !== "0";
  chart.setSeries([...chart.plot.series, ...(isCut ? answer.series : [])]);
  if (isCut && !answer.error) fill("averted", answer.html);
  else byId("averted").textContent = answer.error ?? "Move the first slider to see how many cases a cut would avert.";
  if (JSON.stringify(query) !== JSON.stringify(sliders())) return moveSliders();
  byId("averted").ariaBusy = false;
}
