// Charts against time. A line is [name in series.py, legend, colour]; `stacked` lines are drawn as areas.
const CHARTS = [
  scored
    ? { title: "Count against truth", lines: [["due", "objects due", "truth"], ["counted", "fused", "fused"], ["counted_alone", "alone", "alone"]] }
    : { title: "Objects reported", lines: [["reported", "fused", "fused"], ["reported_alone", "alone", "alone"]] },
  { title: "OSPA(2), m", lines: [["ospa2", "fused", "fused"], ["ospa2_alone", "alone", "alone"]] },
  { title: "GOSPA of the fused tracks, m", stacked: true,
    lines: [["localisation", "localisation", "plain"], ["missed", "missed", "missed"], ["false", "false", "false"]] },
  { title: "Label switches so far", lines: [["switches", "fused", "fused"], ["switches_alone", "alone", "alone"]] },
  ...(scored || solo ? [] : [{ title: "Neighbours heard", lines: [["neighbours", "vehicles", "plain"]] }]),
  { title: "Step time, ms", lines: [["step_ms", "filter and fusion", "plain"]] },
  { title: "Radio load, kbit/s", lines: [["kbit_s", "sent per vehicle", "plain"]] },
];
const PLOT = { left: 44, right: 8, top: 10, bottom: 20, height: 170 };

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
  node.append(...children);
  return node;
}

class Chart {
  constructor(parent, { title, lines, stacked }, seek) {
    this.lines = lines.map(([name, legend, colour]) => ({ name, legend, colour: `var(--${colour})`, reading: element("b") }));
    this.stacked = stacked;
    this.plot = svg("svg", { height: PLOT.height, role: "img", "aria-label": title });
    const entries = this.lines.map((line) =>
      element("span", {}, element("i", { style: `background: ${line.colour}` }), line.legend, line.reading));
    parent.append(element("div", { className: "card" }, element("h3", {}, title), element("div", { className: "legend" }, ...entries), this.plot));
    this.plot.onpointerdown = this.plot.onpointermove = (event) => {
      const x = event.clientX - this.plot.getBoundingClientRect().left;
      if (event.buttons) seek(((x - PLOT.left) / this.width) * run.duration);
    };
  }

  draw(series) {
    const times = run.series.time;
    let floor = times.map(() => 0);
    for (const line of this.lines) {
      line.values = series[line.name] ?? times.map(() => null);
      line.tops = line.values.map((value, i) => (value === null ? null : value + floor[i]));
      line.floor = floor;
      if (this.stacked) floor = line.tops;
    }
    const highest = Math.max(1, ...this.lines.flatMap((line) => line.tops)), step = roundStep(highest / 2);
    const top = Math.ceil(highest / step) * step;
    this.width = this.plot.clientWidth - PLOT.left - PLOT.right;
    this.x = (time) => PLOT.left + (time / (run.duration || 1)) * this.width;
    this.y = (value) => PLOT.top + (1 - value / top) * (PLOT.height - PLOT.top - PLOT.bottom);
    this.cursor = svg("line", { class: "cursor", y1: PLOT.top, y2: this.y(0) });
    this.plot.replaceChildren(...this.axes(top, step), ...this.lines.map((line) => this.path(line)).reverse(), this.cursor);
  }

  *axes(top, step) {
    for (let value = 0; value <= top + step / 2; value += step) {
      yield svg("line", { class: "grid", x1: PLOT.left, x2: PLOT.left + this.width, y1: this.y(value), y2: this.y(value) });
      const text = value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });
      yield svg("text", { x: PLOT.left - 6, y: this.y(value) + 4, "text-anchor": "end" }, text);
    }
    const tick = roundStep((run.duration || 1) / 3);
    for (let time = 0; this.x(time) < PLOT.left + this.width - 8; time += tick) {
      yield svg("text", { x: this.x(time), y: PLOT.height - 4, "text-anchor": "middle" }, `${+time.toFixed(2)} s`);
    }
  }

  // One piece of line or area for each stretch of known values.
  path({ name, tops, floor, colour }) {
    const stretches = [];
    tops.forEach((top, i) => top !== null && (tops[i - 1] == null ? stretches.push([i]) : stretches.at(-1).push(i)));
    const through = (points, values) => points.map((i) => `${this.x(run.series.time[i]).toFixed(1)} ${this.y(values[i]).toFixed(1)}`).join("L");
    const d = stretches.map((points) => `M${through(points, tops)}${this.stacked ? `L${through([...points].reverse(), floor)}Z` : "h0"}`).join("");
    const stroke = `fill: none; stroke: ${colour}; stroke-width: 1.7; stroke-linejoin: round; stroke-linecap: round`;
    const style = this.stacked ? `fill: ${colour}; opacity: .85` : name === "due" ? `${stroke}; stroke-width: 1.1; stroke-dasharray: 3 4` : stroke;
    return svg("path", { d, style });
  }

  show(time) {
    ["x1", "x2"].forEach((end) => this.cursor.setAttribute(end, this.x(time)));
    const point = indexAt(run.series.time, time);
    for (const { reading, values } of this.lines) reading.textContent = values[point]?.toLocaleString("en") ?? "–";
  }
}
