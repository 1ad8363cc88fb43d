"use strict";
(() => {
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("replay-data").textContent);
  const [picker, button, slider] = ["ue", "play", "time"].map(byId);
  const STATES = ["low", "medium", "high"], INK = "#1a1a1a", FAINT = "#9aa3ab";
  const VIEW_SPACINGS = 7, LONGEST_PLAY_S = 60;
  let trip, truth, lastFrameMs = null;

  // The last index whose time is not after t, or -1.
  function indexAt(times, t) {
    let low = -1, high = times.length;
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (times[middle] <= t) low = middle; else high = middle;
    }
    return low;
  }

  function valueAt(times, values, t) {
    const i = Math.max(indexAt(times, t), 0), j = Math.min(i + 1, times.length - 1);
    if (values[i] == null || values[j] == null) return null;
    const share = times[j] > times[i] ? Math.max(t - times[i], 0) / (times[j] - times[i]) : 0;
    return values[i] + share * (values[j] - values[i]);
  }

  function cleared(id) {
    const canvas = byId(id), width = canvas.clientWidth, height = canvas.clientHeight;
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "11px system-ui, sans-serif";
    return [pen, width, height];
  }

  // A null point lifts the pen.
  function stroke(pen, points, colour, width) {
    pen.beginPath();
    points.forEach((point, i) => point && (i && points[i - 1] ? pen.lineTo(...point) : pen.moveTo(...point)));
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.stroke();
  }

  function dot(pen, [x, y], radius, fill, edge = fill) {
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    Object.assign(pen, { fillStyle: fill, strokeStyle: edge, lineWidth: 1 });
    pen.fill();
    pen.stroke();
  }

  // The part of the view that is nearer to `site` than to any other site.
  function cellOf(site, sites, size) {
    let corners = [[0, 0], [size, 0], [size, size], [0, size]];
    for (const other of sites) {
      if (other === site || !corners.length) continue;
      const lead = ([x, y]) => (x - site[0]) ** 2 + (y - site[1]) ** 2 - (x - other[0]) ** 2 - (y - other[1]) ** 2;
      if (corners.every((corner) => lead(corner) <= 0)) continue;
      corners = corners.flatMap((a, i, all) => {
        const b = all[(i + 1) % all.length], from = lead(a), to = lead(b), share = from / (from - to);
        const cut = from * to < 0 ? [[a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])]] : [];
        return from <= 0 ? [a, ...cut] : cut;
      });
    }
    return corners;
  }

  function drawCells(t) {
    const [pen, size] = cleared("cells"), path = trip.path, scale = size / (VIEW_SPACINGS * data.spacing);
    const x = valueAt(path.t_s, path.x_m, t), y = valueAt(path.t_s, path.y_m, t), middle = [size / 2, size / 2];
    const place = (east, north) => [size / 2 + (east - x) * scale, size / 2 - (north - y) * scale];
    const away = (point) => Math.hypot(point[0] - size / 2, point[1] - size / 2);
    const sites = trip.sites_m.map((site) => place(...site)).sort((a, b) => away(a) - away(b)).slice(0, 220);
    sites.forEach((site, i) => {
      const corners = cellOf(site, sites, size);
      stroke(pen, [...corners, corners[0]], FAINT, 0.6);
      if (i === 0 && !trip.failures) Object.assign(pen, { fillStyle: "#dbe9f4" }).fill();
      dot(pen, site, 1.2, "#56606a");
    });
    trip.macro_m.forEach((site) => dot(pen, place(...site), 5, "#8a5a00"));
    const passed = (rows) => rows.t_s.slice(0, indexAt(rows.t_s, t) + 1).map((_, i) => place(rows.x_m[i], rows.y_m[i]));
    stroke(pen, [...passed(path), middle], data.colours[1], 2);
    passed(trip.handovers).forEach((point) => dot(pen, point, 3, "#fff", INK));
    if (trip.failures) passed(trip.failures).forEach((point) => dot(pen, point, 4, "#b00020"));
    dot(pen, middle, 6, data.colours[1], "#fff");
    stroke(pen, [[10, size - 10], [10 + data.spacing * scale, size - 10]], INK, 2);
    Object.assign(pen, { fillStyle: INK }).fillText(`${Number(data.spacing.toPrecision(3))} m`, 10, size - 16);
  }

  function drawSpeeds(t) {
    const [pen, width, height] = cleared("speeds"), first = Number(slider.min), last = Number(slider.max);
    const top = 1.1 * Math.max(data.thresholds[1], ...truth.kmh, ...trip.estimators.flatMap(([, rows]) => rows.est_kmh));
    const place = (s, kmh) => kmh == null ? null
      : [58 + ((s - first) / (last - first)) * (width - 72), height - 24 - (kmh / top) * (height - 34)];
    pen.fillStyle = "#56606a";
    for (const kmh of [0, ...data.thresholds]) {
      stroke(pen, [place(first, kmh), place(last, kmh)], FAINT, 0.6);
      pen.fillText(`${kmh} km/h`, 4, place(first, kmh)[1] + 4);
    }
    [[first, "left"], [last, "right"]].forEach(([s, textAlign]) =>
      Object.assign(pen, { textAlign }).fillText(`${Math.round(s)} s`, place(s, 0)[0], height - 8));
    const whole = truth.t_s.map((s, i) => place(s, truth.kmh[i]));
    stroke(pen, whole, "#dde2e6", 1.5);
    stroke(pen, whole.slice(0, indexAt(truth.t_s, t) + 1), INK, 1.5);
    trip.estimators.forEach(([, rows], number) => {
      const steps = rows.t_s.slice(0, indexAt(rows.t_s, t) + 1).flatMap((s, i) =>
        [place(s, rows.est_kmh[i]), place(Math.min(rows.t_s[i + 1] ?? t, t), rows.est_kmh[i])]);
      stroke(pen, steps, data.colours[number], 1.3);
    });
    stroke(pen, [place(t, 0), place(t, top)], INK, 0.7);
  }

  // Names come from users, so they only ever go in as text.
  function reading(text, colour, state = -1) {
    const item = Object.assign(document.createElement("li"), { textContent: text });
    item.style.borderColor = colour;
    if (state >= 0) {
      const badge = item.appendChild(Object.assign(document.createElement("span"), { textContent: STATES[state] }));
      Object.assign(badge.style, { background: data.stateColours[state], color: state === 2 ? "#fff" : INK });
    }
    return item;
  }

  function draw() {
    const t = Number(slider.value), kmh = valueAt(truth.t_s, truth.kmh, t), last = indexAt(trip.handovers.t_s, t);
    const speed = (value) => (value == null ? "–" : `${value.toFixed(0)} km/h`);
    byId("clock").textContent = `${t.toFixed(1)} s`;
    if (trip.path) drawCells(t);
    drawSpeeds(t);
    byId("readings").replaceChildren(
      reading(`true: ${speed(kmh)}`, INK, kmh == null ? -1 : data.thresholds.filter((limit) => kmh > limit).length),
      ...trip.estimators.map(([name, rows], number) => {
        const i = indexAt(rows.t_s, t);
        return reading(`${name}: ${speed(rows.est_kmh[i])}`, data.colours[number], rows.state[i]);
      }),
      reading(`${last + 1} handovers` + (last < 0 ? "" : `, last to cell ${trip.handovers.to_cell[last]}`), FAINT),
    );
  }

  function choose() {
    trip = data.trips[picker.selectedIndex];
    const rows = trip.path ?? trip.estimators.map(([, its]) => its).sort((a, b) => b.t_s.length - a.t_s.length)[0];
    truth = { t_s: rows.t_s, kmh: rows.speed_kmh ?? rows.true_kmh };
    byId("cells").hidden = !trip.path;
    Object.assign(slider, { min: rows.t_s[0], max: rows.t_s.at(-1) });
    slider.value = slider.min;
    draw();
  }

  function play(on) {
    button.textContent = on ? "Pause" : "Play";
    lastFrameMs = on ? performance.now() : null;
    if (on && Number(slider.value) >= Number(slider.max)) slider.value = slider.min;
    if (on) requestAnimationFrame(advance);
  }

  function advance() {
    if (lastFrameMs === null) return;
    const nowMs = performance.now(), rate = Math.max(4, (slider.max - slider.min) / LONGEST_PLAY_S);
    slider.value = Number(slider.value) + ((nowMs - lastFrameMs) / 1000) * rate;
    lastFrameMs = nowMs;
    draw();
    if (Number(slider.value) >= Number(slider.max)) play(false); else requestAnimationFrame(advance);
  }

  data.trips.forEach((each) => picker.add(new Option(each.ue)));
  picker.addEventListener("change", choose);
  slider.addEventListener("input", draw);
  button.addEventListener("click", () => play(lastFrameMs === null));
  addEventListener("resize", draw);
  choose();
})();
