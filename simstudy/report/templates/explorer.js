"use strict";
// Draws the data that explorer.py wrote. Labels are only ever set as text, or escaped for Plotly.
(() => {
  const MOST_PANELS = 12, MOST_POINTS = 3000, MOST_ROWS = 200, FIRST_TESTS = 8;
  const SYMBOLS = { circle: "●", square: "■", "triangle-up": "▲", diamond: "◆", "triangle-down": "▼" };
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("data").textContent);
  const { factors } = data;
  const levelIn = (f, cell) => f.codes[Math.floor(cell / f.stride) % f.codes.length];
  const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
  const setting = (f, level) => `${f.label} = ${f.levels[level]}`;
  const forPlotly = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  const colourOf = (test) => data.colours[test % data.colours.length];
  const symbolOf = (test) => Object.keys(SYMBOLS)[test % Object.keys(SYMBOLS).length];

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  // The controls

  function checkboxes(parent, title, entries) {
    const boxes = new Map();
    const labels = entries.map(([value, isChecked, ...content]) => {
      boxes.set(value, element("input", { type: "checkbox", checked: isChecked }));
      return element("label", { className: "check" }, boxes.get(value), ...content);
    });
    const button = (text, isChecked) => element("button", {
      type: "button",
      onclick() {
        boxes.forEach((box) => { box.checked = isChecked; });
        update();
      },
    }, text);
    const buttons = entries.length > 3 ? [button("All", true), button("None", false)] : [];
    parent.append(element("fieldset", {}, element("legend", {}, title), ...labels, ...buttons));
    return boxes;
  }

  const placers = ["x", "panels", "more-panels"].map(byId);
  byId("measure").append(...data.measures.map((m, i) => new Option(m.title, i)));
  for (const select of placers) {
    select.append(new Option("none", ""), ...factors.map((f, i) => new Option(f.label, i)));
  }
  byId("log-x").checked = data.logX;
  const testBoxes = checkboxes(byId("methods"), "Methods", data.tests.map((label, test) => {
    const key = element("span", { ariaHidden: "true" }, SYMBOLS[symbolOf(test)]);
    key.style.color = colourOf(test);
    return [test, test < FIRST_TESTS, key, label];
  }));
  const levelBoxes = new Map(factors.map((f) => {
    const present = new Set(data.chosen.map((cell) => levelIn(f, cell)));
    const entries = [...present].sort((a, b) => a - b).map((level) => [level, true, f.levels[level]]);
    return [f, checkboxes(byId("filters"), f.label, entries)];
  }));
  let isPlacedByReader = false;

  function placeFor(measure) {
    placers.forEach((select, i) => {
      const position = factors.findIndex((f) => f.name === measure.start[i]);
      select.value = position < 0 ? "" : position;
    });
  }

  // The numbers

  function currentSelection() {
    const [x, ...panels] = placers.map((select) => factors[select.value]);
    const kept = factors.map((f) => f.levels.map((_, level) => levelBoxes.get(f).get(level)?.checked));
    const placed = [...panels, x].filter(Boolean);
    const cells = data.chosen.filter((cell) => factors.every((f, i) => kept[i][levelIn(f, cell)]));
    const measure = data.measures[byId("measure").value];
    return { measure, x, panels: panels.filter(Boolean), placed, cells };
  }

  // One point for each panel, position and method: the plain mean of its cells that have a value.
  function pointsOf({ measure, placed, cells }) {
    const places = new Map(), placeOf = new Map();
    for (const cell of cells) {
      const levels = placed.map((f) => levelIn(f, cell)), key = levels.join();
      if (!places.has(key)) places.set(key, { levels, cells: [], rows: new Map() });
      placeOf.set(cell, places.get(key));
      places.get(key).cells.push(cell);
    }
    measure.cell.forEach((cell, row) => {
      const place = placeOf.get(cell), test = measure.test[row];
      if (!place || !testBoxes.get(test).checked) return;
      if (!place.rows.has(test)) place.rows.set(test, []);
      place.rows.get(test).push(row);
    });
    const order = (a, b) => a.levels.map((level, i) => level - b.levels[i]).find(Boolean) ?? 0;
    return [...places.values()].sort(order).flatMap(({ levels, cells, rows }) =>
      [...rows].map(([test, own]) => ({ levels, cells, test, ...meanOf(measure, own, cells.length) })));
  }

  // Errors that cells may share are added up, which bounds the error of their mean from above.
  function meanOf(measure, rows, nCells) {
    const used = rows.filter((row) => measure.value[row] !== "NaN");
    const errors = new Map();
    let sum = 0, isBound = false;
    const add = (source, error) => {
      if (error === 0) return;
      isBound ||= errors.has(source);
      errors.set(source, (errors.get(source) ?? 0) + error);
    };
    for (const row of used) {
      const ofTruth = Number(measure.truth?.[row] ?? 0);
      sum += Number(measure.value[row]);
      add(measure.streams?.[row] ?? row, Math.sqrt(Math.max(Number(measure.mcse[row]) ** 2 - ofTruth ** 2, 0)));
      add(`truth ${measure.truths?.[row] ?? row}`, ofTruth);
    }
    const variance = [...errors.values()].reduce((total, error) => total + error ** 2, 0);
    const mcse = used.length === 1 ? Number(measure.mcse[used[0]]) : Math.sqrt(variance) / used.length;
    const marks = new Set(rows.flatMap((row) => [...measure.marks[row]]));
    if (nCells > 1) marks.delete("*");
    if (nCells > 1 && used.length < nCells) marks.add("¶");
    return { value: sum / used.length, mcse, isBound, nCells: used.length, marks: [...marks].join("") };
  }

  // These two follow entries.py, so that a number reads as it does in the tables.
  function digitsFor({ style }, points) {
    const errors = points.map((p) => p.mcse).filter((e) => e > 0 && e < 1e7).sort((a, b) => a - b);
    if (style.is_fixed || !errors.length || points.every((p) => p.cells.length === 1)) return style.digits;
    const median = (errors[errors.length >> 1] + errors[(errors.length - 1) >> 1]) / 2;
    const needed = -Math.floor(Math.log10(median));
    if (style.least === null) return Math.min(Math.max(needed + 1, 0), 15);
    return Math.min(Math.max(needed, style.least), 8) - 2 * style.is_percent;
  }

  function printed(value, style, digits, significant) {
    if (Number.isNaN(value)) return "–";
    const shift = 2 * style.is_percent, size = Math.abs(value);
    if (size * 10 ** shift >= 1e7 || (!style.is_fixed && digits > 8 && size > 0 && size < 1e-4)) {
      const text = (value * 10 ** shift).toExponential(significant - 1);
      return text.replace(/(?<=e[+-])(?=\d$)/, "0").replace("Infinity", "∞");
    }
    // toFixed alone would round an exact tie up, where Python rounds it to even.
    const exact = size.toFixed(100).replace(".", ""), end = exact.length - 100 + digits + shift;
    const kept = BigInt(exact.slice(0, end)), rest = exact.slice(end);
    const isUp = /^50*$/.test(rest) ? kept % 2n === 1n : rest[0] >= "5";
    const whole = kept + BigInt(isUp), text = String(whole).padStart(digits + 1, "0");
    const sign = value < 0 && whole ? "-" : "";
    return sign + (digits ? `${text.slice(0, -digits)}.${text.slice(-digits)}` : text);
  }

  function entryOf({ value, mcse, isBound, marks }, style, digits) {
    const hasError = style.has_errors && !Number.isNaN(value);
    const error = hasError ? ` (${isBound ? "≤ " : ""}${printed(mcse, style, digits, 2)})` : "";
    return printed(value, style, digits, 4) + error + marks;
  }

  // What is shown

  function describe({ measure, placed, cells }, points, nHidden) {
    if (!points.length) return "Nothing to show: no chosen method has this measure in the chosen cells.";
    const varies = (f) => points.some((p) => p.cells.some((c) => levelIn(f, c) !== levelIn(f, p.cells[0])));
    const over = factors.filter((f) => !placed.includes(f) && varies(f)).map((f) => f.label);
    const fixed = factors
      .filter((f) => !placed.includes(f))
      .map((f) => [f, [...new Set(cells.map((cell) => levelIn(f, cell)))]])
      .filter(([f, levels]) => levels.length < f.levels.length)
      .map(([f, levels]) => `, ${f.label} = ${levels.map((level) => f.levels[level]).join(" or ")}`);
    const isBound = points.some((p) => p.isBound);
    return [
      `${measure.title}${fixed.join("")}.`,
      over.length && `Each point is a mean over ${over.join(", ")}.`,
      points.some((p) => p.mcse > 0) && "Bars reach 1.96 Monte Carlo standard errors to each side.",
      isBound && "The cells may share random numbers or a truth, so these errors are upper bounds.",
      points.some((p) => p.marks.includes("¶")) && "Hollow points (¶) lack some of their cells.",
      nHidden && `${count(nHidden, "point")} not drawn; the download has them all.`,
    ].filter(Boolean).join(" ");
  }

  // A line joins points that differ in one number, and never scenarios that differ in more.
  function isOrdered({ x, panels, cells }) {
    const isFixed = (f) => cells.every((cell) => levelIn(f, cell) === levelIn(f, cells[0]));
    return Boolean(x?.numbers) && factors.every(
      (f) => f === x || f.axis !== x.axis || panels.includes(f) || isFixed(f));
  }

  function grouped(items, keyOf) {
    const groups = new Map();
    for (const item of items) {
      const key = keyOf(item);
      if (!groups.has(key)) groups.set(key, []);
      groups.get(key).push(item);
    }
    return [...groups.values()];
  }

  function draw(selection, groups, digits) {
    const { measure, x, panels } = selection, chart = byId("chart"), points = groups.flat();
    chart.hidden = !points.length;
    if (!points.length) return Plotly.purge(chart);
    const scale = measure.style.is_percent ? 100 : 1, joins = isOrdered(selection);
    const isLog = joins && byId("log-x").checked && x.numbers.every((number) => number > 0);
    const nInner = new Set(points.map((p) => p.levels[panels.length - 1])).size;
    const nColumns = Math.min(nInner === 2 || groups.length === 4 ? 2 : 3, groups.length, Math.floor(chart.clientWidth / 290) || 1);
    const nRows = Math.ceil(groups.length / nColumns), rowHeight = groups.length > 1 ? 290 : 400;
    const tests = [...new Set(points.map((p) => p.test))];
    const levels = x ? [...new Set(points.map((p) => p.levels.at(-1)))].sort((a, b) => a - b) : [];
    const dodge = (test) => 0.6 * ((tests.indexOf(test) + 0.5) / tests.length - 0.5);
    const positionOf = (p) =>
      joins ? x.numbers[p.levels.at(-1)] : Math.max(levels.indexOf(p.levels.at(-1)), 0) + dodge(p.test);
    const look = { gridcolor: "#8883", zeroline: false };
    const layout = {
      height: nRows * rowHeight, margin: { l: 68, r: 10, t: 28, b: 45 }, showlegend: false,
      paper_bgcolor: "#0000", plot_bgcolor: "#0000", annotations: [], shapes: [], dragmode: false,
      font: { color: getComputedStyle(chart).color, family: "system-ui, sans-serif" },
    };
    const traces = groups.flatMap((group, panel) => {
      const id = panel ? panel + 1 : "", row = Math.floor(panel / nColumns), column = panel % nColumns;
      const gap = 95 / (nRows * rowHeight), height = (1 - gap * (nRows - 1)) / nRows;
      const top = 1 - row * (height + gap), left = column * 1.03 / nColumns;
      const across = [left, Math.min(left + 1.03 / nColumns - 0.03, 1)];
      const ticks = {
        tickvals: levels.map((_, i) => i), range: [-0.5, Math.max(levels.length, 1) - 0.5],
        ticktext: levels.map((level) => forPlotly(x.levels[level])), showgrid: false, automargin: true,
      };
      layout[`xaxis${id}`] = {
        ...look, ...(joins ? {} : ticks), type: isLog ? "log" : "linear", domain: across,
        anchor: `y${id}`, title: { text: forPlotly(x?.label ?? ""), standoff: 4 },
      };
      layout[`yaxis${id}`] = {
        ...look, domain: [Math.max(top - height, 0), top], anchor: `x${id}`, showticklabels: !column,
        ...(panel ? { matches: "y" } : {}),
        title: { text: column ? "" : forPlotly(measure.title), font: { size: 12 } },
      };
      const title = panels.map((f, i) => setting(f, group[0].levels[i])).join(", ");
      layout.annotations.push({
        text: forPlotly(title), x: (across[0] + across[1]) / 2, y: top, xref: "paper", yref: "paper",
        xanchor: "center", yanchor: "bottom", showarrow: false,
      });
      if (measure.nominal !== null) {
        layout.shapes.push({
          type: "line", xref: `x${id} domain`, yref: `y${id}`, x0: 0, x1: 1, layer: "below",
          y0: scale * measure.nominal, y1: scale * measure.nominal,
          line: { color: "#888", width: 1, dash: "dash" },
        });
      }
      return grouped(group, (p) => p.test).map((line) => {
        const { test } = line.sort((a, b) => positionOf(a) - positionOf(b))[0];
        const where = (p) => (x ? `, ${setting(x, p.levels.at(-1))}` : "");
        return {
          xaxis: `x${id}`, yaxis: `y${id}`, mode: joins ? "lines+markers" : "markers",
          x: line.map(positionOf), y: line.map((p) => scale * p.value),
          error_y: { array: line.map((p) => 1.96 * scale * p.mcse), thickness: 1, width: 3 },
          line: { color: colourOf(test), width: 1.5 },
          marker: {
            color: colourOf(test), size: 7,
            symbol: line.map((p) => symbolOf(test) + (p.marks.includes("¶") ? "-open" : "")),
          },
          hoverinfo: "text",
          text: line.map((p) => forPlotly(`${data.tests[test]}${where(p)}: ${entryOf(p, measure.style, digits)}`)),
        };
      });
    });
    return Plotly.react(chart, traces, layout, { displayModeBar: false });
  }

  function tabulate({ measure, placed }, points, digits) {
    const row = (stubs, tag, ...entries) => element("tr", {},
      ...stubs.map((text) => element("th", { className: "stub" }, text)),
      ...entries.map((text) => element(tag, {}, text)));
    const rows = points.slice(0, MOST_ROWS).map((p) => row(
      [...placed.map((f, i) => f.levels[p.levels[i]]), data.tests[p.test]],
      "td", entryOf(p, measure.style, digits), String(p.nCells)));
    const more = points.length > MOST_ROWS ? `The first ${MOST_ROWS} of ${count(points.length, "row")}.` : "";
    byId("numbers").replaceChildren(
      element("caption", {}, more),
      element("thead", {}, row([...placed.map((f) => f.label), "method"], "th", measure.title, "Cells")),
      element("tbody", {}, ...rows));
    const isMarkedMean = points.some((p) => p.nCells > 1 && /[^¶]/.test(p.marks));
    const notes = [...measure.notes, ...(isMarkedMean ? ["The counts in these notes are of single cells."] : [])];
    byId("notes").replaceChildren(...notes.map((note) => element("p", { className: "note" }, note)));
  }

  // Text that a spreadsheet would run as a formula gains an apostrophe, as in escaping.py.
  function csvField(value) {
    if (typeof value !== "string") return Number.isNaN(value) ? "" : String(value);
    return `"${value.replace(/^(?=\s*[=+\-@])/, "'").replaceAll('"', '""')}"`;
  }

  function download() {
    const selection = currentSelection(), points = pointsOf(selection);
    const valueOf = (f, { cells }) => {
      const levels = [...new Set(cells.map((cell) => levelIn(f, cell)))];
      if (levels.length === 1) return (f.numbers ?? f.levels)[levels[0]];
      return `mean over ${levels.map((level) => f.levels[level]).join("; ")}`;
    };
    const names = factors.map((f) => f.label);
    const free = (name) => (names.includes(name) ? free(`${name}_`) : name);
    const error = points.some((p) => p.isBound) ? "mcse_at_most" : "mcse";
    const lines = [
      [...names, ...["test", "measure", "value", error, "n_cells", "marks", ...data.flags].map(free)],
      ...points.map((p) => [
        ...factors.map((f) => valueOf(f, p)), data.tests[p.test], selection.measure.name,
        p.value, p.mcse, p.nCells, p.marks, ...data.flags.map(() => "True"),
      ]),
    ];
    const text = lines.map((line) => `${line.map(csvField).join()}\n`).join("");
    const href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
    element("a", { href, download: "shown.csv" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }

  function update() {
    const selection = currentSelection(), points = pointsOf(selection);
    const digits = digitsFor(selection.measure, points);
    const panels = grouped(points, (p) => p.levels.slice(0, selection.panels.length).join());
    let nDrawn = 0;
    const drawn = panels.slice(0, MOST_PANELS).filter((panel, i) => (nDrawn += panel.length) <= MOST_POINTS || !i);
    byId("log-x").disabled = !isOrdered(selection) || selection.x.numbers.some((number) => number <= 0);
    byId("shown").textContent = describe(selection, points, points.length - drawn.flat().length);
    tabulate(selection, points, digits);
    return draw(selection, drawn, digits);
  }

  byId("explorer").addEventListener("change", ({ target }) => {
    if (placers.includes(target)) {
      isPlacedByReader = true;
      for (const other of placers) if (other !== target && other.value === target.value) other.value = "";
    } else if (target.id === "measure" && !isPlacedByReader) {
      placeFor(data.measures[target.value]);
    }
    update();
  });
  byId("download").addEventListener("click", download);
  let width = innerWidth;
  addEventListener("resize", () => {
    if (width === innerWidth) return;
    width = innerWidth;
    Plotly.purge(byId("chart"));
    update();
  });
  byId("explorer").hidden = byId("explore-link").hidden = false;
  placeFor(data.measures[0]);
  update();
})();
