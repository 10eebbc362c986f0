// Turns the report's data into Plotly traces, for report.js to draw.
"use strict";

const MAX_BARS = 6000; // With more operations in view, they merge into an overview.
const FONT = "Arial, sans-serif";

const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const { operations: ops, colours, shapes } = data;
const whole = () => ({ times: data.span, rows: [-0.5, data.rows.length - 0.5] });
let view = whole();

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
const toLength = (time) => (data.start ? time * data.unitMs : time);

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
    x: chosen.map((i) => toLength(to[i] - from[i])),
    y: chosen.map((i) => ops.row[i]),
    width: shapes[shape][1] - shapes[shape][0],
    // Overlapping bars show through one another.
    marker: { color, opacity: data.feasible ? 1 : 0.65, line: { color: colours.ink, width: outline } },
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

// Each job's name, on the visible part of every bar that has room for it: level, or else upright.
function names(chosen, pixel, rowHeight) {
  const [level, upright] = [0, -90].map((textangle) => ({
    type: "bar", orientation: "h", base: [], x: [], y: [], text: [], width: 0.8, hoverinfo: "skip",
    marker: { color: "rgba(0,0,0,0)" }, textfont: { color: "black", size: [] }, textangle,
    textposition: "inside", insidetextanchor: "middle", constraintext: "none",
  }));
  ruler.font = `100px ${FONT}`;
  for (const i of chosen) {
    const [left, right] = [Math.max(ops.start[i], view.times[0]), Math.min(ops.end[i], view.times[1])];
    const [top, bottom] = [shapes.work[0], isLate(i) ? shapes.late[0] : shapes.work[1]];
    const [width, height] = [(right - left) / pixel - 2, (bottom - top) * rowHeight];
    const name = data.jobs[ops.job[i]];
    const ems = ruler.measureText(name).width / 100;
    const [across, along] = [Math.min(12, height, width / ems), Math.min(10, width, height / ems)];
    const [trace, size] = across >= Math.min(8, along) ? [level, across] : [upright, along];
    if (size < 8) continue;
    trace.base.push(toAxis(left));
    trace.x.push(toLength(right - left));
    trace.y.push(ops.row[i] + (top + bottom) / 2);
    trace.text.push(literal(name));
    trace.textfont.size.push(Math.floor(size));
  }
  return [level, upright];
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
    ...names(chosen, pixel, rowHeight),
  ];
}
