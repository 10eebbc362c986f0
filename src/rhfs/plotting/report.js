// Draws the report's charts. Only what is in view goes to Plotly, so that large shops stay quick.

const MAX_SUGGESTIONS = 2000;
const SECOND = 1000 / data.unitMs; // Folds are this much narrower, as Plotly drops points within them.

const gantt = element("gantt");
const all = ops.job.map((_, i) => i);
let followed = -1; // The job that stands out, if any.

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
  typesetMath: false,
  doubleClick: false,
  doubleClickDelay: 350,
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

const folds = () => (element("fold").checked ? data.folds : []);

function backdrop() {
  const bands = data.bands.filter((_, stage) => stage % 2).map(([, first, stop]) => ({
    type: "rect", layer: "below", xref: "paper", x0: 0, x1: 1, y0: first - 0.5, y1: stop - 0.5,
    fillcolor: colours.ink, opacity: 0.05, line: { width: 0 },
  }));
  const marks = [
    [data.due[followed] ?? null, colours.late, " Due ", "dash"],
    [data.now, colours.line, "", "dash"],
    ...folds().map(([, to]) => [to, colours.setup, "", "solid"]),
  ];
  const inView = ([time]) => time !== null && time >= view.times[0] && time <= view.times[1];
  return [...bands, ...marks.filter(inView).map(([time, color, text, dash]) => ({
    type: "line", yref: "paper", y0: 0, y1: 1, x0: toAxis(time), x1: toAxis(time),
    line: { color, width: 1.5, dash },
    label: { text, textposition: "end", textangle: 0, xanchor: "right", yanchor: "top" },
  }))];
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
  const height = Math.max(120, Math.min(56 * rows, Math.max(600, 12 * rows), 1400));
  const strip = (data.due.some((due) => due !== null) ? 16 : 1) / height; // for the due dates
  const ticks = rowTicks(height / rows);
  ruler.font = `12px ${FONT}`;
  const widest = ticks.reduce((most, [, name]) => Math.max(most, ruler.measureText(name).width), 0);
  const margin = { l: Math.min(widest + 14, gantt.clientWidth / 2), r: 30, t: 66, b: 48 };
  const folded = folds().reduce((sum, [from, to]) => sum + Math.max(Math.min(to, late) - Math.max(from, early), 0), 0);
  const scale = [(late - early - folded) / (gantt.clientWidth - margin.l - margin.r), (height * (1 - strip)) / rows];
  let shown = traces(chosen, ...scale);
  if (followed >= 0) {
    const own = traces(chosen.filter((i) => ops.job[i] === followed), ...scale);
    shown = [...shown.map((trace) => ({ ...trace, opacity: 0.18 })), ...own];
  }
  shown = [...closedTime(chosen, folds().length > 0), ...shown, dueMarks(followed)];
  const time = () => ({
    type: data.start ? "date" : "linear",
    range: view.times.map(toAxis),
    rangebreaks: folds().map(([from, to]) => ({ bounds: [from + SECOND, to - SECOND].map(toAxis) })),
    zeroline: false,
    gridcolor: colours.grid,
    exponentformat: "none",
    separatethousands: true,
    tickmode: "auto", // Copied from the first axis, the second's ticks would be off by rounding.
    tickangle: 0,
    nticks: Math.floor((gantt.clientWidth - margin.l) / (data.start ? 95 : 80)),
    tickformatstops: data.start && [
      { dtickrange: [null, 59999], value: "%H:%M:%S<br>%a %d %b" },
      { dtickrange: [60000, 86399999], value: "%H:%M<br>%a %d %b" },
      { dtickrange: [86400000, null], value: "%a %d %b<br>%Y" },
    ],
  });
  element("hint").textContent = hint(chosen.length);
  gantt.style.height = `${height + margin.t + margin.b}px`;
  // Plotly shows only axes that have a trace, and a tall chart needs times at the top too.
  const anchors = ["x", "x2"].map((xaxis) => ({ x: [], y: [], xaxis }));
  return Plotly.react(gantt, [...shown.filter((trace) => trace.x.length), ...anchors], {
    ...layout(),
    height: height + margin.t + margin.b,
    margin,
    barmode: "overlay",
    showlegend: false,
    dragmode: gantt.layout?.dragmode ?? "zoom",
    shapes: backdrop(),
    xaxis: { ...time(), title: { text: data.start ? "" : withUnit("Time") } },
    xaxis2: { ...time(), matches: "x", overlaying: "x", anchor: "free", position: 1, side: "top", showgrid: false },
    yaxis2: { range: [0, 2], domain: [1 - strip, 1], visible: false, fixedrange: true },
    yaxis: {
      range: [bottom, top],
      domain: [0, 1 - strip],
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

function drawLegend() {
  element("legend").replaceChildren();
  for (const [name, fill] of colouring().keys) if (name) addKey(name, "", fill);
  if (all.some(hasSetup)) addKey("Setup", "setup");
  if (all.some(isLate)) addKey("Late job", "late");
  if (all.some(isInstant)) addKey("Takes no time", "instant");
  if (all.some(isPaused)) addKey("Paused", "pause");
  if (data.closed.some((breaks) => breaks.length)) addKey("Closed", "", colours.closed);
  if (data.due.some((due) => due !== null)) addKey("Due", "due");
  if (data.now !== null) addKey("Now", "now");
}

function addControls() {
  drawLegend();
  element("colour").onchange = () => {
    drawLegend();
    draw();
  };
  element("fold").parentElement.hidden = !data.folds.length;
  element("fold").onchange = draw;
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
  let click; // It waits, in case it is the first half of a double-click.
  gantt.on("plotly_click", ({ points: [point] }) => {
    const job = ops.job[point.customdata];
    clearTimeout(click);
    click = setTimeout(() => follow(job === followed ? -1 : job), config.doubleClickDelay);
  });
  gantt.on("plotly_doubleclick", () => {
    setTimeout(() => {
      clearTimeout(click);
      zoomOut();
    });
  });
}

// The front

function drawFront() {
  const { name: other, isTime } = data.against;
  const shown = isTime ? duration : String;
  const points = (name, x, y) => ({
    name, x, y,
    hoverinfo: "text",
    hovertext: x.map((_, i) => `Makespan: ${duration(x[i])}<br>${other}: ${shown(y[i])}`),
  });
  const axis = (label) => ({
    title: { text: label, standoff: 12 }, gridcolor: colours.grid, zeroline: false,
    automargin: true, ticklabelstandoff: 8, exponentformat: "none",
    rangemode: Math.min(...data.front[1]) < 0 ? "normal" : "nonnegative",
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
    xaxis: axis(withUnit("Makespan")),
    yaxis: axis(isTime ? withUnit(other) : other),
  }, { ...config, doubleClick: "reset" });
}

draw().then(addControls);
if (data.front) drawFront();
