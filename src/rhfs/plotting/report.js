// Draws the report's charts. Only what is in view goes to Plotly, so that large shops stay quick.
"use strict";

const MAX_BARS = 6000; // With more operations in view, they merge into an overview.
const MAX_SUGGESTIONS = 2000;
const FONT = "Arial, sans-serif";

const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const { operations: ops, colours, shapes } = data;
const all = ops.job.map((_, i) => i);
const gantt = element("gantt");
const whole = () => ({ times: data.span, rows: [-0.5, data.rows.length - 0.5] });
let view = whole();
let followed = -1;

// Words

// Plotly reads tags and entities in any text, and "%{...}" in templates, which are never used here.
const literal = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const decimals = new Intl.NumberFormat("en", { maximumFractionDigits: 2 });
const number = (x) => (Math.abs(x) < 1 ? String(+x.toPrecision(3)) : decimals.format(x));
const duration = (x) => `${number(x)} ${data.unit ?? ""}`.trim().replace(/^(1 .*)s$/, "$1");
const withUnit = (label) => (data.unit ? `${label} (${data.unit})` : label);

// Clock times are handled as UTC, so that the reader's time zone cannot shift them.
const origin = data.start && Date.parse(`${data.start}Z`);
const date = (time) => new Date(origin + time * data.unitMs);
const toAxis = (time) => (data.start ? date(time).toJSON()?.slice(0, -1) : time);

function fromAxis(x) {
  if (!data.start) return x;
  return (Date.parse(x.length > 10 ? `${x.replace(" ", "T")}Z` : x) - origin) / data.unitMs;
}

function when(time) {
  if (!data.start) return number(time);
  const stamp = date(time + 500 / data.unitMs).toUTCString().replace(",", "");
  return stamp.slice(0, data.unit === "seconds" ? -4 : -7);
}

function describe(i) {
  const job = ops.job[i];
  const [start, end, setup] = [ops.start[i], ops.end[i], ops.start[i] - ops.setup_start[i]];
  const lateness = job in data.late ? `<b>late by ${duration(data.late[job])}</b>` : "on time";
  return [
    `<b>${literal(data.jobs[job])}</b>${data.passes > 1 ? `, pass ${ops.pass[i] + 1}` : ""}`,
    literal(data.rows[ops.row[i]]),
    setup && `Setup: ${duration(setup)}, from ${when(ops.setup_start[i])}`,
    `Processing: ${duration(end - start)}, from ${when(start)}`,
    `Ends: ${when(end)}`,
    data.due[job] !== null && `Job due: ${when(data.due[job])}, ${lateness}`,
  ].filter(Boolean).join("<br>");
}

// Traces

const extent = (shape) => (shape === "setup" ? [ops.setup_start, ops.start] : [ops.start, ops.end]);
const hasSetup = (i) => ops.setup_start[i] !== ops.start[i];
const isLate = (i) => ops.job[i] in data.late;
const isInstant = (i) => ops.start[i] === ops.end[i];
const hover = (chosen) => ({ hoverinfo: "text", hovertext: chosen.map(describe), customdata: chosen });

function bars(chosen, shape, color, outline) {
  const [from, to] = extent(shape);
  return {
    type: "bar",
    orientation: "h",
    base: chosen.map((i) => toAxis(from[i])),
    x: chosen.map((i) => (to[i] - from[i]) * (data.start ? data.unitMs : 1)),
    y: chosen.map((i) => ops.row[i]),
    width: shapes[shape][1] - shapes[shape][0],
    marker: { color, line: { color: colours.ink, width: outline } },
    ...hover(chosen),
  };
}

// One path for many bars, without hover. Those less than `gap` apart in a row become one.
function blocks(chosen, shape, fillcolor, gap) {
  const [from, to] = extent(shape);
  const runs = [];
  for (const i of chosen) {
    const last = runs.at(-1);
    if (last?.row === ops.row[i] && from[i] - last.to < gap) last.to = Math.max(last.to, to[i]);
    else runs.push({ row: ops.row[i], from: from[i], to: to[i] });
  }
  const [x, y] = [[], []];
  for (const run of runs) {
    const [left, right] = [run.from, run.to].map(toAxis);
    const [top, bottom] = shapes[shape].map((edge) => run.row + edge);
    x.push(left, right, right, left, null);
    y.push(top, top, bottom, bottom, null);
  }
  return { x, y, mode: "none", fill: "toself", fillcolor, hoverinfo: "skip" };
}

function diamonds(chosen) {
  const line = { width: 1.5, color: chosen.map((i) => (isLate(i) ? colours.late : colours.ink)) };
  const color = chosen.map((i) => data.groups[ops.group[i]][1]);
  return {
    x: chosen.map((i) => toAxis(ops.end[i])),
    y: chosen.map((i) => ops.row[i]),
    mode: "markers",
    marker: { symbol: "diamond", size: 9, color, line },
    ...hover(chosen),
  };
}

const ruler = document.createElement("canvas").getContext("2d");

// Each job's name, on the visible part of every bar that has room for it.
function names(chosen, pixel, rowHeight) {
  const trace = { x: [], y: [], text: [], mode: "text", hoverinfo: "skip" };
  trace.textfont = { color: "black", size: [] };
  ruler.font = `100px ${FONT}`;
  for (const i of chosen) {
    const [left, right] = [Math.max(ops.start[i], view.times[0]), Math.min(ops.end[i], view.times[1])];
    const name = data.jobs[ops.job[i]];
    const fitting = (((right - left) / pixel - 3) * 100) / ruler.measureText(name).width;
    const size = Math.floor(Math.min(12, 0.8 * rowHeight, fitting));
    if (size < 8) continue;
    trace.x.push(toAxis((left + right) / 2));
    trace.y.push(ops.row[i]);
    trace.text.push(literal(name));
    trace.textfont.size.push(size);
  }
  return trace;
}

function traces(chosen, pixel, rowHeight) {
  const detailed = chosen.length <= MAX_BARS;
  const sparse = chosen.length <= 60 * (view.rows[1] - view.rows[0]) && chosen.length <= 1500;
  const work = data.groups.map(([, fill], group) => {
    const members = chosen.filter((i) => ops.group[i] === group);
    return detailed ? bars(members, "work", fill, sparse ? 0.6 : 0) : blocks(members, "work", fill, 2 * pixel);
  });
  const late = blocks(chosen.filter(isLate), "late", colours.late, detailed ? 0 : 2 * pixel);
  if (!detailed) return [...work, late];
  const setups = chosen.filter(hasSetup);
  return [
    ...work,
    sparse ? bars(setups, "setup", colours.setup, 0) : blocks(setups, "setup", colours.setup, 0),
    late,
    diamonds(chosen.filter(isInstant)),
    names(chosen, pixel, rowHeight),
  ];
}

// The Gantt chart

const layout = () => ({
  font: { family: FONT, size: 12, color: colours.ink },
  hovermode: "closest",
  hoverlabel: { bgcolor: "white", bordercolor: colours.setup, align: "left", font: { color: colours.ink } },
});
const config = {
  responsive: true,
  displaylogo: false,
  showTips: false,
  doubleClick: false,
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "toImage"]],
};

// Every machine in view if there is room, and otherwise as many stages as there is room for.
function rowTicks(rowHeight) {
  if (rowHeight >= 11) return data.rows.map((name, row) => [row, name]);
  const ticks = [];
  for (const [name, first, stop] of data.bands) {
    const middle = (Math.max(first - 0.5, view.rows[0]) + Math.min(stop - 0.5, view.rows[1])) / 2;
    const inView = stop - 0.5 > view.rows[0] && first - 0.5 < view.rows[1];
    if (inView && !((middle - ticks.at(-1)?.[0]) * rowHeight < 13)) ticks.push([middle, name]);
  }
  return ticks;
}

function backdrop() {
  const bands = data.bands.filter((_, stage) => stage % 2).map(([, first, stop]) => ({
    type: "rect", layer: "below", xref: "paper", x0: 0, x1: 1, y0: first - 0.5, y1: stop - 0.5,
    fillcolor: colours.ink, opacity: 0.05, line: { width: 0 },
  }));
  const due = data.due[followed] ?? null;
  if (due === null || due < view.times[0] || due > view.times[1]) return bands;
  return [...bands, {
    type: "line", yref: "paper", y0: 0, y1: 1, x0: toAxis(due), x1: toAxis(due),
    line: { color: colours.late, width: 1.5, dash: "dash" },
    label: { text: " Due ", textposition: "end", textangle: 0, xanchor: "right", yanchor: "top" },
  }];
}

function hint(count) {
  if (followed >= 0) {
    const due = data.due[followed] === null ? "no due date" : `due ${when(data.due[followed])}`;
    return `Following ${data.jobs[followed]} (${due}). Click one of its bars to stop.`;
  }
  const more = count > MAX_BARS
    ? `This is an overview of ${number(count)} operations: zoom in for setups, names and details.`
    : "Point at a bar for details, or click it to follow its job.";
  return `Drag to zoom, double-click to zoom out. ${more}`;
}

function draw() {
  const [[early, late], [top, bottom]] = [view.times, view.rows];
  const chosen = all.filter((i) =>
    ops.row[i] > top - 0.5 && ops.row[i] < bottom + 0.5 &&
    Math.max(ops.start[i], ops.end[i]) >= early && Math.min(ops.setup_start[i], ops.end[i]) <= late);
  const rows = bottom - top;
  const height = Math.max(120, Math.min(32 * rows, Math.max(640, 12 * rows), 1400));
  const ticks = rowTicks(height / rows);
  ruler.font = `12px ${FONT}`;
  const widest = ticks.reduce((most, [, name]) => Math.max(most, ruler.measureText(name).width), 0);
  const margin = { l: Math.min(widest + 14, gantt.clientWidth / 2), r: 30, t: 66, b: 48 };
  const scale = [(late - early) / (gantt.clientWidth - margin.l - margin.r), height / rows];
  let shown = traces(chosen, ...scale);
  if (followed >= 0) {
    const own = traces(chosen.filter((i) => ops.job[i] === followed), ...scale);
    shown = [...shown.map((trace) => ({ ...trace, opacity: 0.18 })), ...own];
  }
  const time = () => ({
    type: data.start ? "date" : "linear",
    range: view.times.map(toAxis),
    zeroline: false,
    gridcolor: colours.grid,
    exponentformat: "none",
    tickformatstops: data.start && [
      { dtickrange: [null, 59999], value: "%H:%M:%S\n%a %d %b" },
      { dtickrange: [60000, 86399999], value: "%H:%M\n%a %d %b" },
      { dtickrange: [86400000, null], value: "%a %d %b\n%Y" },
    ],
  });
  element("hint").textContent = hint(chosen.length);
  gantt.style.height = `${height + margin.t + margin.b}px`;
  // The empty trace makes Plotly show the second time axis, which a tall chart needs.
  return Plotly.react(gantt, [...shown.filter((trace) => trace.x.length), { x: [], y: [] }, { x: [], y: [], xaxis: "x2" }], {
    ...layout(),
    height: height + margin.t + margin.b,
    margin,
    barmode: "overlay",
    showlegend: false,
    dragmode: gantt.layout?.dragmode ?? "zoom",
    shapes: backdrop(),
    xaxis: { ...time(), title: { text: data.start ? "" : withUnit("Time") } },
    xaxis2: { ...time(), matches: "x", overlaying: "x", side: "top", showgrid: false },
    yaxis: {
      range: [bottom, top],
      tickvals: ticks.map(([row]) => row),
      ticktext: ticks.map(([, name]) => literal(name)),
      tickfont: { size: height / rows < 14 ? 10 : 12 },
      ticklabelstandoff: 4,
      showgrid: false,
      zeroline: false,
    },
  }, { ...config, displayModeBar: true });
}

function follow(job) {
  followed = job;
  element("job").value = data.jobs[job] ?? "";
  draw();
}

function zoomOut() {
  view = whole();
  element("stage").value = "";
  draw();
}

// After a zoom or a pan: whole rows, and no further than the schedule goes.
function moved(change) {
  if (!Object.keys(change).some((key) => key.includes("range") || key === "autosize")) return;
  const [early, late] = gantt.layout.xaxis.range.map(fromAxis);
  const [bottom, top] = gantt.layout.yaxis.range;
  const clamp = (row) => Math.min(Math.max(row, 0), data.rows.length - 1);
  const first = clamp(Math.round(top + 0.25));
  const last = Math.max(first, clamp(Math.round(bottom - 0.25)));
  const within = late > early && late - early < data.span[1] - data.span[0];
  view = { times: within ? [early, late] : data.span, rows: [first - 0.5, last + 0.5] };
  draw();
}

function addKey(name, kind, fill = "") {
  const [entry, key] = ["bdi", "i"].map((tag) => document.createElement(tag));
  key.className = `key ${kind}`;
  key.style.background = fill;
  entry.append(key, name);
  element("legend").append(entry);
}

function addControls() {
  for (const [name, fill] of data.groups) addKey(name, "", fill);
  if (all.some(hasSetup)) addKey("Setup", "setup");
  if (all.some(isLate)) addKey("Late job", "late");
  if (all.some(isInstant)) addKey("Takes no time", "instant");
  element("jobs").append(...data.jobs.slice(0, MAX_SUGGESTIONS).map((name) => new Option("", name)));
  element("stage").append(...data.bands.map(([name], stage) => new Option(name, stage)));
  element("job").oninput = ({ target }) => {
    const job = data.jobs.indexOf(target.value);
    if (job === followed) return;
    followed = job;
    draw();
  };
  element("stage").onchange = ({ target }) => {
    const [, first, stop] = data.bands[target.value] ?? ["", 0, data.rows.length];
    view.rows = [first - 0.5, stop - 0.5];
    draw();
  };
  element("reset").onclick = () => {
    [followed, element("job").value] = [-1, ""];
    zoomOut();
  };
  for (const button of document.querySelectorAll("[data-job]")) {
    button.onclick = () => {
      follow(Number(button.dataset.job));
      element("chart").scrollIntoView();
    };
  }
  gantt.on("plotly_relayout", moved);
  gantt.on("plotly_doubleclick", zoomOut);
  gantt.on("plotly_click", ({ points: [point] }) => {
    const job = ops.job[point.customdata];
    follow(job === followed ? -1 : job);
  });
}

// The front

function drawFront() {
  const points = (name, x, y) => ({
    name, x, y,
    hoverinfo: "text",
    hovertext: x.map((_, i) => `Makespan: ${duration(x[i])}<br>Total tardiness: ${duration(y[i])}`),
  });
  const axis = (label) => ({
    title: { text: withUnit(label) }, gridcolor: colours.grid, zeroline: false, automargin: true,
    exponentformat: "none", rangemode: "nonnegative",
  });
  const ring = { symbol: "circle-open", size: 17, color: colours.ink, line: { width: 2 } };
  Plotly.newPlot("front", [
    { ...points("Front", ...data.front), mode: "lines+markers", cliponaxis: false,
      line: { shape: "hv", color: colours.line }, marker: { size: 8 } },
    { ...points("This schedule", ...data.measures.map((x) => [x])), mode: "markers",
      cliponaxis: false, marker: ring },
  ], {
    ...layout(),
    height: 380,
    margin: { l: 60, r: 20, t: 30, b: 50 },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
    xaxis: axis("Makespan"),
    yaxis: axis("Total tardiness"),
  }, { ...config, doubleClick: "reset" });
}

draw().then(addControls);
if (data.front) drawFront();
