// A chart over time. Pointing at it, or the arrow keys, show the values; dragging, the buttons, or + and − zoom.

const DAY = 86400000;
const HEIGHT = 240;
const MARGIN = { left: 52, right: 12, top: 10, bottom: 26 };
const NARROWEST_DAYS = 7;

export const isoDate = (day) => new Date(day * DAY).toISOString().slice(0, 10);
export const dayOf = (text) => Date.parse(text) / DAY;

const exact = (value) =>
  value.toLocaleString("en", Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
const short = (value) => value.toLocaleString("en", { notation: value >= 1e4 ? "compact" : "standard", maximumSignificantDigits: 4 });

function element(tag, attributes = {}, text = "") {
  const isSvg = ["svg", "path", "text", "rect"].includes(tag);
  const made = isSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, value));
  made.textContent = text;
  return made;
}

function valueTicks(top) {
  const unit = 10 ** Math.floor(Math.log10(top / 5));
  const step = unit * [1, 2, 5, 10].find((factor) => top / (unit * factor) <= 5);
  return Array.from({ length: Math.floor(top / step) + 1 }, (_, at) => at * step);
}

// Days in a short span, and otherwise the first days of months or years.
function dateTicks(first, last, most) {
  const label = (day, parts) => new Date(day * DAY).toLocaleDateString("en-GB", { timeZone: "UTC", ...parts });
  const ticks = [];
  if (last - first < 75) {
    const step = [1, 2, 7, 14, 28].find((days) => (last - first) / days <= most) ?? 28;
    for (let day = Math.ceil(first); day <= last; day += step) ticks.push([day, label(day, { day: "numeric", month: "short" })]);
    return ticks;
  }
  const step = [1, 2, 3, 6, 12, 24, 60, 120, 240].find((months) => (last - first) / 30.4 / months <= most) ?? 600;
  for (let month = Math.floor((new Date(first * DAY).getUTCFullYear() * 12) / step) * step; ; month += step) {
    const day = Date.UTC(Math.floor(month / 12), month % 12) / DAY;
    if (day > last) return ticks;
    if (day >= first) ticks.push([day, label(day, step < 12 ? { month: "short", year: "numeric" } : { year: "numeric" })]);
  }
}

// The indices of each stretch that has values and no long gap.
function stretches({ x, y }) {
  const steps = x.slice(1).map((day, at) => day - x[at]).sort((a, b) => a - b);
  const longest = Math.max(3 * (steps[steps.length >> 1] ?? 1), 10);
  const all = [];
  x.forEach((day, at) => {
    if (y[at] === null) return;
    if (at && y[at - 1] !== null && day - x[at - 1] <= longest) all.at(-1).push(at);
    else all.push([at]);
  });
  return all;
}

export class Chart {
  constructor(parent, plot) {
    this.plot = plot;
    const title = plot.title + (plot.is_simulated ? " (simulated)" : "");
    const help = "The arrow keys read the values. Plus and minus zoom.";
    this.svg = element("svg", { height: HEIGHT, tabindex: 0, role: "application", "aria-label": `${title}. ${help}` });
    this.readout = element("p", { class: "readout", "aria-live": "polite" });
    this.legend = element("p", { class: "legend" });
    const figure = element("figure", { class: "plot" });
    figure.append(element("figcaption", {}, title), this.svg, this.legend, this.readout, this.buttons());
    parent.append(figure);
    this.setSeries(plot.series);
    this.zoom(plot.shown_days ? this.days.at(-1) - plot.shown_days : -Infinity, Infinity);
    this.listen();
    new ResizeObserver(() => this.draw()).observe(figure);
  }

  setSeries(series) {
    this.series = series;
    this.days = [...new Set(series.flatMap(({ x }) => x))].sort((a, b) => a - b);
    this.legend.replaceChildren(...series.map(({ label, style, lower }) => element("span", { class: style }, label + (lower ? ", with its 90% band" : ""))));
    if (this.span) this.draw();
  }

  buttons() {
    const row = element("p", { class: "zoom" });
    const actions = {
      "Zoom in": () => this.scale(0.5),
      "Zoom out": () => this.scale(2),
      Earlier: () => this.shift(-0.5),
      Later: () => this.shift(0.5),
      All: () => this.zoom(-Infinity, Infinity),
    };
    for (const [text, act] of Object.entries(actions)) {
      row.appendChild(element("button", { type: "button", class: "quiet" }, text)).addEventListener("click", act);
    }
    return row;
  }

  zoom(first, last) {
    const [earliest, latest] = [this.days[0] - 1, this.days.at(-1) + 1];
    const length = Math.min(Math.max(Math.min(last, latest) - Math.max(first, earliest), NARROWEST_DAYS), latest - earliest);
    const start = Math.min(Math.max(first, earliest), latest - length);
    this.span = [start, start + length];
    this.draw();
  }

  // Around the day that is pointed at, or else the last one shown.
  scale(factor) {
    const [first, last] = this.span;
    const fixed = this.cursor >= first && this.cursor <= last ? this.cursor : last;
    const start = Math.min(fixed - (fixed - first) * factor, this.days.at(-1) + 1 - (last - first) * factor);
    this.zoom(start, start + (last - first) * factor);
  }

  shift(share) {
    const [first, last] = this.span;
    const days = Math.max(Math.min((last - first) * share, this.days.at(-1) + 1 - last), this.days[0] - 1 - first);
    this.zoom(first + days, last + days);
  }

  draw() {
    const [first, last] = this.span;
    const right = Math.max(this.svg.clientWidth, 200) - MARGIN.right;
    const bottom = HEIGHT - MARGIN.bottom;
    const highest = (key) => Math.max(0, ...this.series.map((each) => each.x.reduce((most, day, at) => (day >= first && day <= last ? Math.max(most, each[key]?.[at] ?? 0) : most), 0)));
    // A very wide band leaves the frame, so that the values stay readable.
    const top = 1.06 * (Math.max(highest("y"), Math.min(highest("upper"), 3 * highest("y")), this.plot.reference ?? 0) || 1);
    const x = (this.x = (day) => MARGIN.left + ((day - first) / (last - first)) * (right - MARGIN.left));
    const y = (value) => bottom - (value / top) * (bottom - MARGIN.top);
    this.dayAt = (pixel) => first + ((pixel - MARGIN.left) / (right - MARGIN.left)) * (last - first);
    const axes = valueTicks(top).flatMap((value) => [
      element("path", { class: "grid", d: `M${MARGIN.left},${y(value)}H${right}` }),
      element("text", { class: "end", x: MARGIN.left - 6, y: y(value) + 4 }, short(value)),
    ]);
    for (const [day, label] of dateTicks(first, last, Math.floor((right - MARGIN.left) / 80))) {
      axes.push(element("path", { class: "axis", d: `M${x(day)},${bottom}v4` }), element("text", { x: Math.min(x(day), right - 18), y: HEIGHT - 6 }, label));
    }
    if (this.plot.reference) axes.push(element("path", { class: "threshold", d: `M${MARGIN.left},${y(this.plot.reference)}H${right}` }));
    const frame = [MARGIN.left, 0, right - MARGIN.left + 4, bottom + 4];
    const inside = element("svg", { x: frame[0], width: frame[2], height: frame[3], viewBox: frame.join(" ") });
    inside.append(...this.series.flatMap((each) => this.marks(each, x, y)));
    this.pointer = element("rect", { class: "pointer", y: MARGIN.top, height: bottom - MARGIN.top, width: 0 });
    this.svg.replaceChildren(...axes, inside, this.pointer);
    this.point(this.cursor);
  }

  marks(series, x, y) {
    const { kind, style, lower, upper } = series;
    const at = (values) => (index) => `${x(series.x[index]).toFixed(1)},${y(values[index] ?? series.y[index]).toFixed(1)}`;
    const parts = { area: "", line: "", whisker: "", dots: "" };
    for (const indices of stretches(series)) {
      if (kind === "dots" || indices.length === 1) {
        parts.dots += indices.map((index) => `M${at(series.y)(index)}h0`).join("");
        if (lower) parts.whisker += indices.map((index) => `M${at(lower)(index)}L${at(upper)(index)}`).join("");
      } else {
        parts.line += `M${indices.map(at(series.y)).join("L")}`;
        if (lower) parts.area += `M${[...indices.map(at(upper)), ...indices.map(at(lower)).reverse()].join("L")}Z`;
      }
    }
    return Object.entries(parts).filter(([, d]) => d).map(([shape, d]) => element("path", { class: `${shape} ${style}`, d }));
  }

  point(day) {
    this.cursor = day;
    const isShown = day >= this.span[0] && day <= this.span[1];
    this.mark(isShown ? this.x(day) - 0.5 : 0, isShown ? 1 : 0);
    const values = this.series.flatMap(({ label, x, y, lower, upper }) => {
      const at = x.indexOf(day);
      if (at < 0 || y[at] === null) return [];
      return `${label} ${exact(y[at])}` + (lower && lower[at] !== null ? ` (${exact(lower[at])} to ${exact(upper[at])})` : "");
    });
    const text = isShown ? `${isoDate(day)}: ${values.join("; ") || "no value"}` : "Point at the chart to read its values. Drag across it to zoom.";
    if (this.readout.textContent !== text) this.readout.textContent = text;
  }

  mark(left, width) {
    this.pointer.setAttribute("x", left);
    this.pointer.setAttribute("width", width);
  }

  nearest(day) {
    return this.days.reduce((best, each) => (Math.abs(each - day) < Math.abs(best - day) ? each : best));
  }

  step(by) {
    const [first, last] = this.span;
    const isShown = this.cursor >= first && this.cursor <= last;
    const at = isShown ? this.days.indexOf(this.cursor) + by : this.days.findLastIndex((day) => day <= last);
    this.cursor = this.days[Math.max(0, Math.min(at, this.days.length - 1))];
    this.shift(Math.min(this.cursor - first, 0) / (last - first) + Math.max(this.cursor - last, 0) / (last - first));
  }

  listen() {
    const pixel = (event) => event.clientX - this.svg.getBoundingClientRect().left;
    let dragFrom = null;
    this.svg.addEventListener("pointerdown", (event) => {
      this.point(this.nearest(this.dayAt(pixel(event))));
      // A finger reads values, and zooms with the buttons.
      if (event.pointerType === "touch") return;
      dragFrom = pixel(event);
      this.svg.setPointerCapture(event.pointerId);
    });
    this.svg.addEventListener("pointermove", (event) => {
      if (dragFrom === null) this.point(this.nearest(this.dayAt(pixel(event))));
      else this.mark(Math.min(dragFrom, pixel(event)), Math.abs(pixel(event) - dragFrom));
    });
    this.svg.addEventListener("pointerup", (event) => {
      const ends = [dragFrom ?? pixel(event), pixel(event)].sort((a, b) => a - b);
      dragFrom = null;
      if (ends[1] - ends[0] > 8) this.zoom(...ends.map(this.dayAt));
    });
    const keys = {
      ArrowLeft: () => this.step(-1),
      ArrowRight: () => this.step(1),
      "+": () => this.scale(0.5),
      "=": () => this.scale(0.5),
      "-": () => this.scale(2),
    };
    this.svg.addEventListener("keydown", (event) => {
      if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key]();
    });
  }
}
