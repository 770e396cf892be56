
// The map: network_map.py writes the data, and this draws one frame of it on a canvas.
(() => {
  const part = (name) => document.getElementById(`map-${name}`);
  const data = JSON.parse(part("data").textContent);
  const canvas = part("canvas");
  const pen = canvas.getContext("2d");
  const INK = "#1c2530", GREY = "#8a949e", ALARM = "#c2410c", FONT = "12px system-ui, sans-serif";
  const MARGIN = 36;

  function unpacked(text) {
    const letters = atob(text), bytes = new Uint8Array(letters.length);
    for (let n = 0; n < bytes.length; n++) bytes[n] = letters.charCodeAt(n);
    return new Float32Array(bytes.buffer);
  }
  const largest = (values) => values.reduce((most, v) => (Math.abs(v) > most ? Math.abs(v) : most), 0);

  const xs = unpacked(data.x), ys = unpacked(data.y), count = xs.length;
  const extent = { x: largest(xs), y: largest(ys) };
  const tables = Object.fromEntries(Object.entries(data.tables ?? {}).map(([name, text]) => [name, unpacked(text)]));
  const simulated = Boolean(data.tables);
  const mostFlow = (simulated && largest(tables.flow)) || 1;
  const arcsOf = (kind) => data.kinds.flatMap((each, arc) => (each === kind ? [arc] : []));
  const stations = arcsOf("compressor"), regulators = arcsOf("control_valve");
  const view = { frame: data.first ?? 0, zoom: 1, x: extent.x / 2, y: extent.y / 2, chosen: null };
  let width = 0, height = 0, scale = 1;

  // Values. A table with one row holds at every time.

  const atJunction = (name, n, frame = view.frame) => tables[name][(frame * count + n) % tables[name].length];
  const atStation = (name, arc) => tables[name][view.frame * stations.length + stations.indexOf(arc)];
  const flowOf = (arc) => (simulated ? tables.flow[view.frame * data.arcs.length + arc] : NaN);
  const isClosed = (arc) => data.closed?.[arc]?.includes(view.frame);
  const isRunning = (arc) => simulated && Math.abs(atStation("ratio", arc) - 1) >= 5e-4;

  function quantity(value, name) {
    const digits = data.decimals[name];
    return `${value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits })} ${data.units[name]}`;
  }

  // Viridis: its lightness rises steadily, so it reads with any colour vision, and in grey.
  const STOPS = [[68, 1, 84], [70, 50, 127], [54, 92, 141], [39, 127, 142], [31, 161, 135], [74, 194, 109], [159, 218, 58], [240, 225, 30]];
  const COLOURS = Array.from({ length: 256 }, (_, n) => {
    const along = (n / 256) * (STOPS.length - 1), stop = Math.floor(along);
    return `rgb(${STOPS[stop].map((v, c) => Math.round(v + (along - stop) * (STOPS[stop + 1][c] - v)))})`;
  });

  function colourOf(n) {
    if (!simulated) return GREY;
    const [low, high] = data.span;
    return COLOURS[Math.max(0, Math.min(255, Math.floor((256 * (atJunction("pressure", n) - low)) / (high - low))))];
  }

  // Geometry

  const place = (n) => [width / 2 + scale * (xs[n] - view.x), height / 2 + scale * (ys[n] - view.y)];
  const isSeen = ([x, y]) => x > 0 && x < width && y > 0 && y < height;

  function segment(arc) {
    const [[x0, y0], [x1, y1]] = data.ends[arc].map(place);
    return { x0, y0, x1, y1, middle: [(x0 + x1) / 2, (y0 + y1) / 2], length: Math.hypot(x1 - x0, y1 - y0), angle: Math.atan2(y1 - y0, x1 - x0) };
  }

  // Symbols, which the legend shares

  function polygon(pen, [x, y], angle, size, corners, fill, edge) {
    const cos = size * Math.cos(angle), sin = size * Math.sin(angle);
    pen.beginPath();
    for (const [u, v] of corners) pen.lineTo(x + u * cos - v * sin, y + u * sin + v * cos);
    pen.closePath();
    paint(pen, fill, edge, 1.2);
  }

  function disc(pen, [x, y], radius, fill, edge, thickness) {
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    paint(pen, fill, edge, thickness);
  }

  function line(pen, x0, y0, x1, y1, colour, thickness, dashes = []) {
    pen.beginPath();
    pen.moveTo(x0, y0);
    pen.lineTo(x1, y1);
    pen.setLineDash(dashes);
    paint(pen, null, colour, thickness);
    pen.setLineDash([]);
  }

  function paint(pen, fill, edge, thickness) {
    if (fill) Object.assign(pen, { fillStyle: fill }).fill();
    if (edge) Object.assign(pen, { strokeStyle: edge, lineWidth: thickness }).stroke();
  }

  const TRIANGLE = [[1.1, 0], [-0.8, 0.9], [-0.8, -0.9]];
  const SYMBOLS = {
    station: (pen, at, angle, size) => polygon(pen, at, angle, size, TRIANGLE, INK, "white"),
    idle: (pen, at, angle, size) => polygon(pen, at, angle, 0.8 * size, TRIANGLE, "white", INK),
    regulator: (pen, at, angle, size) => polygon(pen, at, angle, 0.6 * size, [[-1, -0.8], [1, 0.8], [1, -0.8], [-1, 0.8]], "white", INK),
    supply: (pen, at, _, size, fill = GREY) => polygon(pen, at, 0, 0.65 * size, [[-1, -1], [1, -1], [1, 1], [-1, 1]], fill, INK),
    flow: (pen, at, angle, size, fill = GREY) => polygon(pen, at, angle, size, [[1, 0], [-0.9, 0.8], [-0.4, 0], [-0.9, -0.8]], fill),
    closed: (pen, [x, y]) => line(pen, x - 9, y, x + 9, y, GREY, 1.5, [3, 3]),
    marked: (pen, at, _, size) => disc(pen, at, size + 1, null, ALARM, 2),
  };

  // Drawing

  function draw() {
    const room = Math.min((width - 2 * MARGIN) / (extent.x || 1e-9), (height - 2 * MARGIN) / (extent.y || 1e-9));
    scale = view.zoom * Math.min(room, 1e5);
    const pixels = canvas.width / width;
    pen.setTransform(pixels, 0, 0, pixels, 0, 0);
    pen.clearRect(0, 0, width, height);
    const seen = Array.from(xs.keys()).filter((n) => isSeen(place(n)));
    // Symbols shrink in a crowd.
    const size = Math.max(0.3, Math.min(1, (0.3 * (width * height / (seen.length + 1)) ** 0.5) / 24 + 0.15));
    data.arcs.forEach((_, arc) => drawArc(arc, size));
    for (const n of seen) disc(pen, place(n), 5.5 * size - 0.6, colourOf(n), size > 0.5 && "white", 1);
    const symbol = 4 + 6 * size;
    for (const n of data.supplies) SYMBOLS.supply(pen, place(n), 0, symbol, colourOf(n));
    for (const arc of [...regulators, ...stations]) {
      const { middle, angle } = segment(arc);
      const kind = data.kinds[arc] !== "compressor" ? "regulator" : isRunning(arc) ? "station" : "idle";
      SYMBOLS[kind](pen, middle, angle, symbol);
    }
    for (const n of data.marked) SYMBOLS.marked(pen, place(n), 0, symbol);
    if (view.chosen !== null) disc(pen, place(view.chosen), symbol + 5, null, INK, 2);
    drawLabels(seen, symbol);
  }

  function drawArc(arc, size) {
    const { x0, y0, x1, y1, middle, length, angle } = segment(arc);
    if (Math.max(x0, x1) < 0 || Math.min(x0, x1) > width || Math.max(y0, y1) < 0 || Math.min(y0, y1) > height) return;
    if (isClosed(arc)) return line(pen, x0, y0, x1, y1, GREY, 1.5, [3, 3]);
    const share = Math.abs(flowOf(arc)) / mostFlow || 0, thickness = 1.2 + 7 * size * Math.sqrt(share);
    const [from, to] = data.ends[arc].map(colourOf);
    let colour = from;
    if (from !== to && length > 4) {
      colour = pen.createLinearGradient(x0, y0, x1, y1);
      colour.addColorStop(0, from);
      colour.addColorStop(1, to);
    }
    line(pen, x0, y0, x1, y1, colour, thickness);
    if (data.kinds[arc] === "pipe" && share > 1e-3 && length > 26) {
      SYMBOLS.flow(pen, middle, angle + (flowOf(arc) < 0 ? Math.PI : 0), 4 + 0.9 * thickness, colour);
    }
  }

  // Each label takes the first free corner of its symbol, or is left out. The telling ones go first.
  function drawLabels(seen, symbol) {
    const byUse = [...stations.filter(isRunning), ...stations.filter((arc) => !isRunning(arc))];
    const labels = [
      ...data.marked.map((n) => [place(n), data.junctions[n], ALARM, "bold"]),
      ...byUse.map((arc) => [segment(arc).middle, `Station ${data.arcs[arc]}`, INK, isRunning(arc) ? "bold" : ""]),
      ...(seen.length <= 80 ? seen : []).filter((n) => !data.marked.includes(n)).map((n) => [place(n), data.junctions[n], "#55606b", ""]),
    ].filter(([at]) => isSeen(at));
    const taken = labels.map(([[x, y]]) => [x - 5, y - 5, 10, 10]);
    const isFree = ([x, y, w, h]) => isSeen([x, y]) && isSeen([x + w, y + h]) && !taken.some(([u, v, p, q]) => x < u + p && u < x + w && y < v + q && v < y + h);
    Object.assign(pen, { textBaseline: "top", lineJoin: "round", strokeStyle: "white", lineWidth: 3 });
    for (const [[x, y], name, colour, weight] of labels) {
      Object.assign(pen, { font: `${weight} ${FONT}`, fillStyle: colour });
      const text = name.length > 32 ? `${name.slice(0, 31)}\u2026` : name;
      const w = pen.measureText(text).width, gap = 0.8 * symbol;
      const corners = [[x + gap, y - gap - 11], [x + gap, y + gap - 1], [x - gap - w, y - gap - 11], [x - gap - w, y + gap - 1]];
      const box = corners.map((corner) => [...corner, w, 13]).find(isFree);
      if (!box) continue;
      taken.push(box);
      pen.strokeText(text, box[0], box[1]);
      pen.fillText(text, box[0], box[1]);
    }
  }

  function drawLegend() {
    const present = {
      station: simulated && stations.length, idle: stations.length, regulator: regulators.length, supply: data.supplies.length,
      flow: simulated, closed: Object.keys(data.closed ?? {}).length, marked: data.marked.length,
    };
    for (const key of document.querySelectorAll("canvas[data-key]")) {
      key.parentElement.hidden = !present[key.dataset.key];
      key.width = key.height = 44;
      const keyPen = key.getContext("2d");
      keyPen.scale(2, 2);
      SYMBOLS[key.dataset.key](keyPen, [11, 11], 0, 8);
    }
    const ramp = part("ramp")?.getContext("2d");
    if (ramp) COLOURS.forEach((colour, n) => Object.assign(ramp, { fillStyle: colour }).fillRect(n, 0, 1, 1));
  }

  // Words. Names reach the page only through textContent.

  function junctionInWords(n) {
    const lines = [`Junction ${data.junctions[n]}`];
    if (!simulated) return lines;
    lines.push(`${quantity(atJunction("pressure", n), "pressure")} at ${data.clocks[view.frame]}`);
    for (const [name, words] of [["lower", "at least"], ["upper", "at most"]]) {
      if (Number.isFinite(atJunction(name, n))) lines.push(`${words} ${quantity(atJunction(name, n), "pressure")}`);
    }
    const injection = atJunction("injection", n);
    if (injection) lines.push(`${injection > 0 ? "gives" : "draws"} ${quantity(Math.abs(injection), "flow")}`);
    return lines;
  }

  function arcInWords(arc) {
    const kind = data.kinds[arc].replace("compressor", "station").replace("_", " "), flow = flowOf(arc);
    const [from, to] = data.ends[arc].map((n) => data.junctions[n])[flow < 0 ? "reverse" : "slice"]();
    const lines = [`${kind[0].toUpperCase()}${kind.slice(1)} ${data.arcs[arc]}`, `from ${from} to ${to}`];
    if (isClosed(arc)) return [...lines, "closed"];
    if (!Number.isNaN(flow)) lines.push(quantity(Math.abs(flow), "flow"));
    if (simulated && kind === "station") lines.push(`ratio ${atStation("ratio", arc).toFixed(3)}`, quantity(atStation("power", arc), "power"));
    return lines;
  }

  function fill(box, lines) {
    box.hidden = !lines;
    box.replaceChildren(...(lines ?? []).map((text) => Object.assign(document.createElement("div"), { textContent: text })));
  }

  function showChosen() {
    fill(part("chosen"), view.chosen === null ? null : junctionInWords(view.chosen));
    if (view.chosen !== null && simulated) part("chosen").append(sparkline(view.chosen));
  }

  function sparkline(n) {
    const small = Object.assign(document.createElement("canvas"), { width: 400, height: 180 });
    const smallPen = small.getContext("2d"), course = (name) => data.times.map((_, frame) => atJunction(name, n, frame));
    const pressures = course("pressure"), low = Math.min(...pressures), high = Math.max(...pressures);
    const across = (frame) => 4 + (192 * data.times[frame]) / data.times.at(-1);
    const up = (value) => 72 - (54 * (value - low)) / (high - low || 1);
    smallPen.scale(2, 2);
    for (const [name, colour] of [["lower", ALARM], ["upper", ALARM], ["pressure", "#0b62a4"]]) {
      smallPen.beginPath();
      course(name).forEach((value, frame) => smallPen.lineTo(across(frame), up(value)));
      smallPen.setLineDash(name === "pressure" ? [] : [4, 3]);
      paint(smallPen, null, colour, 1.5);
    }
    disc(smallPen, [across(view.frame), up(pressures[view.frame])], 3.5, INK);
    smallPen.font = "10px system-ui, sans-serif";
    smallPen.fillText(`highest ${quantity(high, "pressure")}`, 2, 10);
    smallPen.fillText(`lowest ${quantity(low, "pressure")}`, 2, 87);
    return small;
  }

  // What the pointer is on: a station or control valve, or else a junction, or else another arc.
  function pointedAt(x, y) {
    const nearest = (numbers, distance, within) => {
      let found = null;
      for (const n of numbers) {
        const gap = distance(n);
        if (gap < within) [found, within] = [n, gap];
      }
      return found;
    };
    const from = ([u, v]) => Math.hypot(u - x, v - y);
    const fromArc = (arc) => {
      const { x0, y0, x1, y1, length } = segment(arc);
      const along = Math.max(0, Math.min(1, ((x - x0) * (x1 - x0) + (y - y0) * (y1 - y0)) / length ** 2));
      return from([x0 + along * (x1 - x0), y0 + along * (y1 - y0)]);
    };
    const machine = nearest([...stations, ...regulators], (arc) => from(segment(arc).middle), 6);
    const junction = nearest(xs.keys(), (n) => from(place(n)), 9);
    return { junction, arc: machine ?? (junction === null ? nearest(data.arcs.keys(), fromArc, 6) : null) };
  }

  // Controls

  function update() {
    if (!width) return;
    draw();
    showChosen();
    if (!simulated) return;
    part("clock").textContent = data.clocks[view.frame];
    part("time").value = view.frame;
    part("time").setAttribute("aria-valuetext", data.clocks[view.frame]);
  }

  function zoom(factor, x = width / 2, y = height / 2) {
    factor = Math.max(1, Math.min(2000, view.zoom * factor)) / view.zoom;
    view.x += ((x - width / 2) / scale) * (1 - 1 / factor);
    view.y += ((y - height / 2) / scale) * (1 - 1 / factor);
    view.zoom *= factor;
    update();
  }

  function resize() {
    width = canvas.clientWidth;
    height = Math.round(Math.min(Math.max((width * extent.y) / (extent.x || 1e-9), 220), 0.75 * width, count > 100 ? 720 : 480));
    const pixels = Math.max(2, window.devicePixelRatio); // Enough for print too.
    Object.assign(canvas, { width: width * pixels, height: height * pixels });
    update();
  }

  let dragged = 0;
  canvas.addEventListener("pointerdown", (event) => {
    dragged = 0;
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", ({ buttons, offsetX, offsetY, movementX, movementY }) => {
    const tip = part("tip");
    if (buttons) {
      dragged += Math.hypot(movementX, movementY);
      view.x -= movementX / scale;
      view.y -= movementY / scale;
      fill(tip, null);
      return draw();
    }
    const { junction, arc } = pointedAt(offsetX, offsetY);
    fill(tip, arc !== null ? arcInWords(arc) : junction !== null ? junctionInWords(junction) : null);
    tip.style.left = `${Math.max(0, Math.min(offsetX + 14, width - tip.offsetWidth))}px`;
    tip.style.top = `${offsetY + 14 + tip.offsetHeight > height ? offsetY - 14 - tip.offsetHeight : offsetY + 14}px`;
  });
  canvas.addEventListener("pointerleave", () => fill(part("tip"), null));
  canvas.addEventListener("click", ({ offsetX, offsetY }) => {
    if (dragged < 4) view.chosen = pointedAt(offsetX, offsetY).junction;
    update();
  });
  canvas.addEventListener("wheel", (event) => {
    if (!(event.ctrlKey || event.metaKey)) return; // A plain wheel scrolls the page.
    event.preventDefault();
    zoom(Math.exp(-Math.max(-40, Math.min(40, event.deltaY)) / 100), event.offsetX, event.offsetY);
  }, { passive: false });
  part("in").addEventListener("click", () => zoom(2));
  part("out").addEventListener("click", () => zoom(0.5));
  part("fit").addEventListener("click", () => {
    Object.assign(view, { zoom: 1, x: extent.x / 2, y: extent.y / 2 });
    update();
  });
  part("find").addEventListener("input", ({ target }) => {
    const wanted = target.value.trim().toLowerCase();
    const named = [...data.junctions.entries()].map(([n, name]) => [name.toLowerCase(), n]);
    for (const arc of stations) named.push([`station ${data.arcs[arc]}`.toLowerCase(), data.ends[arc][1]]);
    const found = wanted && (named.find(([name]) => name === wanted) ?? named.find(([name]) => name.includes(wanted)));
    view.chosen = found ? found[1] : null;
    target.setAttribute("aria-invalid", Boolean(wanted && !found));
    const closer = Math.max(view.zoom, count > 100 ? Math.sqrt(count / 15) : 1);
    if (found && closer > 1) Object.assign(view, { zoom: closer, x: xs[found[1]], y: ys[found[1]] });
    update();
  });

  let player = null;
  part("time")?.addEventListener("input", ({ target }) => {
    view.frame = Number(target.value);
    update();
  });
  part("play")?.addEventListener("click", ({ target }) => {
    const advance = () => {
      view.frame = (view.frame + 1) % data.times.length;
      update();
    };
    player = player ? clearInterval(player) : setInterval(advance, 10000 / data.times.length);
    target.textContent = player ? "Pause" : "Play";
  });

  drawLegend();
  resize();
  new ResizeObserver(() => requestAnimationFrame(() => canvas.clientWidth === width || resize())).observe(canvas);
})();
