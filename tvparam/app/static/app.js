// What the user does on the page, and the first two steps: the data and the choices.

import { Chart } from "./chart.js";
import { byId, fill, inTurn, latestOnly, say, showError } from "./page.js";
import { followRun, moveSliders, pickRegion, stopFollowing } from "./results.js";
import { ServerError, ask, openWorkspace, request, send } from "./server.js";

const showPreview = latestOnly();
const READING = "Reading the file…";

async function loadPreview() {
  const region = byId("preview-region")?.value;
  if (region === undefined) return;
  await showPreview(ask("/preview", { region }), ({ html, plot }) => {
    byId("preview-plot")?.replaceChildren();
    if (!byId("preview-plot")) return;
    new Chart(byId("preview-plot"), plot);
    fill("repairs", html);
  });
}

async function loadSetup() {
  const setup = await ask("");
  const region = byId("preview-region")?.value;
  fill("reading", setup.reading);
  fill("choices", setup.choices);
  if ([...(byId("preview-region")?.options ?? [])].some(({ value }) => value === region)) byId("preview-region").value = region;
  byId("choose-step").hidden = byId("run-step").hidden = !setup.can_run;
  await loadPreview();
}

// `redraw` is false for the second step's fields, so that nothing moves while the user goes from one to the next.
function change(doing, work, { redraw = true } = {}) {
  return inTurn(doing, async () => {
    say("error", "");
    try {
      await work();
    } finally {
      // A part of the work may have been done before it failed, and the page has to show what now holds.
      if (redraw) await loadSetup();
      followRun().catch(showError);
    }
  });
}

function choose(changes, options) {
  return change(READING, () => request("PATCH", "/choices", { body: changes }), options);
}

function upload(files, kind) {
  const largest = Number(document.body.dataset.largestFile);
  const isConfig = (file) => file.name.toLowerCase().endsWith(".toml");
  return change(READING, async () => {
    const tooLarge = files.find((file) => file.size > largest);
    if (tooLarge) throw new ServerError(`${tooLarge.name} is over the limit of ${largest / 2 ** 20} MiB. Split it, or keep only the rows that you need.`);
    // The first file of data replaces the earlier ones, and the others are joined to it.
    const ordered = [...files.filter((file) => !isConfig(file)), ...files.filter(isConfig)];
    for (const [at, file] of ordered.entries()) {
      await request("PUT", `/files/${kind === "data" && at ? "more" : kind}`, { query: { name: file.name }, body: file });
    }
  });
}

async function download(kind) {
  const response = await request("GET", `/downloads/${kind}`);
  const link = document.createElement("a");
  link.download = response.headers.get("Content-Disposition").match(/filename=([\w.]+)/)[1];
  link.href = URL.createObjectURL(await response.blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

function goTo(name) {
  const control = byId(name === "region" ? "regions" : name) ?? byId(`${name}-file`) ?? byId("more-reading");
  control.closest("details")?.setAttribute("open", "");
  control.focus();
}

const valuesOf = (selector) => [...document.querySelectorAll(selector)].map(({ value }) => value).filter(Boolean);

const typedIn = (fields) => Object.fromEntries(fields.map((field) => [field.dataset.choice, field.value.trim() || null]));

// A date field reports a change after each digit, so the dates are read on Enter, or when the user leaves them.
function useDates() {
  const fields = [...document.querySelectorAll("input[type=date]")].filter((field) => field.value !== field.defaultValue);
  fields.forEach((field) => (field.defaultValue = field.value));
  if (fields.length) choose(typedIn(fields));
}

function changed(control) {
  const { upload: kind, role, choice, list, where } = control.dataset;
  const redraw = !byId("choices").contains(control);
  if (kind) {
    if (control.files.length) upload([...control.files], kind);
    control.value = "";
  } else if (role) choose({ columns: { [role]: "automatic" in control.selectedOptions[0].dataset ? null : control.value } });
  else if (where !== undefined) choose({ where: { [where]: control.value || null } });
  else if (list) choose({ [list]: valuesOf(`[data-list=${list}]:checked`) }, { redraw });
  else if (choice && control.multiple) choose({ [choice]: valuesOf(`#${control.id} :checked`) }, { redraw });
  else if (choice) choose({ [choice]: control.value.trim() || null }, { redraw });
  else if (control.id === "preview-region") loadPreview().catch(showError);
  else if (control.id === "region") pickRegion(control.value).catch(showError);
}

// A value that the server refused is still in its field, and must not be ignored in silence.
async function startRun() {
  const fields = [...byId("choices").querySelectorAll("input[data-choice]")];
  await request("PATCH", "/choices", { body: typedIn(fields) });
  await request("POST", "/run");
}

async function stop() {
  if (!confirm("Stop tvparam? Results that you have not downloaded will be lost.")) return;
  stopFollowing();
  await send("POST", "/api/stop");
  byId("stop").hidden = byId("main").hidden = true;
  byId("stopped").hidden = false;
}

function pressed(button) {
  const { changes, example, remove, download: kind, goTo: field, region } = button.dataset;
  if (changes) choose(JSON.parse(changes));
  else if (example) change(READING, () => request("PUT", `/example/${example}`));
  else if (remove) change(READING, () => request("DELETE", `/files/${remove}`));
  else if (kind) inTurn("Preparing the download…", () => download(kind));
  else if (field) goTo(field);
  else if (region) pickRegion(region).then(() => byId("region").focus(), showError);
  else if (button.id === "forget") change(READING, () => request("DELETE", "/choices"));
  else if (button.id === "run" && button.ariaDisabled !== "true") change("Starting…", startRun, { redraw: false }).then(() => byId("run-heading").scrollIntoView());
  else if (button.id === "cancel") request("DELETE", "/run").catch(showError);
  else if (button.id === "stop") stop().catch(showError);
}

const isDate = (control) => control?.type === "date";
document.addEventListener("change", ({ target }) => isDate(target) || changed(target));
document.addEventListener("focusout", ({ target, relatedTarget }) => isDate(target) && !isDate(relatedTarget) && useDates());
document.addEventListener("keydown", ({ target, key }) => isDate(target) && key === "Enter" && useDates());
document.addEventListener("click", ({ target }) => target.closest("button") && pressed(target.closest("button")));
document.addEventListener("input", ({ target }) => target.type === "range" && moveSliders().catch(showError));
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  event.preventDefault();
  if (event.dataTransfer.files.length) upload([...event.dataTransfer.files], "data");
});

change("Opening…", openWorkspace);
