// Replays the sample trips: the UE among its cells on the left, and its speed on the right.
// The data come from replay.py. A point is {x, y} in a canvas's pixels.
"use strict";
(() => {
  const STATES = ["low", "medium", "high"];
  const INK = "#1a1a1a";
  const GREY = "#56606a";
  const FAINT = "#9aa3ab";
  const WHITE = "#fff";
  const SERVING_CELL_COLOUR = "#dbe9f4";
  const MACRO_COLOUR = "#8a5a00";
  const FAILURE_COLOUR = "#b00020";
  const FUTURE_COLOUR = "#dde2e6";
  const MARGIN_PX = { left: 58, right: 14, top: 10, bottom: 24 }; // Around the plot of speeds.
  const VIEW_SPACINGS = 7; // The width of the map, in distances between sites.
  const ANTENNA_PX = 6;
  const MOST_SITES = 220;
  const LONGEST_PLAY_S = 60;
  const LEAST_SPEED_UP = 4;

  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("replay-data").textContent);
  const picker = byId("ue");
  const button = byId("play");
  const slider = byId("time");

  let trip;
  let truth; // The trip's true speed: {t_s, kmh}.
  let lastFrameMs = null; // Null while paused.

  // The last index whose time is not after t, or -1.
  function indexAt(times, t) {
    let low = -1;
    let high = times.length;
    while (high - low > 1) {
      const middle = Math.floor((low + high) / 2);
      if (times[middle] <= t) low = middle;
      else high = middle;
    }
    return low;
  }

  function timesUpTo(times, t) {
    return times.slice(0, indexAt(times, t) + 1);
  }

  // Linear interpolation. Null beside a missing value.
  function valueAt(times, values, t) {
    const before = Math.max(indexAt(times, t), 0);
    const after = Math.min(before + 1, times.length - 1);
    if (values[before] == null || values[after] == null) return null;
    const span = times[after] - times[before];
    const share = span > 0 ? Math.max(t - times[before], 0) / span : 0;
    return values[before] + share * (values[after] - values[before]);
  }

  // Setting a canvas's size also clears it.
  function clearedCanvas(id) {
    const canvas = byId(id);
    const width = canvas.clientWidth;
    const height = canvas.clientHeight;
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "11px system-ui, sans-serif";
    return { pen, width, height };
  }

  // A null point lifts the pen.
  function drawLine(pen, points, colour, width) {
    pen.beginPath();
    let previous = null;
    for (const point of points) {
      if (point && previous) pen.lineTo(point.x, point.y);
      else if (point) pen.moveTo(point.x, point.y);
      previous = point;
    }
    pen.strokeStyle = colour;
    pen.lineWidth = width;
    pen.stroke();
  }

  function drawDot(pen, point, radius, fill, edge = fill) {
    pen.beginPath();
    pen.arc(point.x, point.y, radius, 0, 2 * Math.PI);
    pen.fillStyle = fill;
    pen.strokeStyle = edge;
    pen.lineWidth = 1;
    pen.fill();
    pen.stroke();
  }

  function drawText(pen, text, x, y, colour, align = "left") {
    pen.fillStyle = colour;
    pen.textAlign = align;
    pen.fillText(text, x, y);
  }

  function squaredDistance(a, b) {
    return (a.x - b.x) ** 2 + (a.y - b.y) ** 2;
  }

  // The part of a convex polygon that is nearer to `site` than to `other` (Sutherland-Hodgman).
  function nearerPart(corners, site, other) {
    const excess = (point) => squaredDistance(point, site) - squaredDistance(point, other);
    const kept = [];
    corners.forEach((from, i) => {
      const to = corners[(i + 1) % corners.length];
      const fromExcess = excess(from);
      const toExcess = excess(to);
      if (fromExcess <= 0) kept.push(from);
      if (fromExcess * toExcess < 0) {
        const share = fromExcess / (fromExcess - toExcess);
        kept.push({ x: from.x + share * (to.x - from.x), y: from.y + share * (to.y - from.y) });
      }
    });
    return kept;
  }

  // The corners of a site's Voronoi cell, within a square view.
  function voronoiCell(site, sites, size) {
    let corners = [{ x: 0, y: 0 }, { x: size, y: 0 }, { x: size, y: size }, { x: 0, y: size }];
    for (const other of sites) {
      if (corners.length === 0) break;
      if (other !== site) corners = nearerPart(corners, site, other);
    }
    return corners;
  }

  // The tip of a stroke from a site along each of its antennas. Azimuths run clockwise from north.
  function antennaTips(site, length) {
    return site.azimuths.map((degrees) => {
      const angle = (degrees * Math.PI) / 180;
      return { x: site.x + length * Math.sin(angle), y: site.y - length * Math.cos(angle) };
    });
  }

  // A point is in the sector whose antenna's tip is nearest, so sectors are cut out as cells are.
  // With a `ue`, the sector that holds it is filled.
  function drawSite(pen, site, siteCorners, ue) {
    const tips = antennaTips(site, ANTENNA_PX);
    const byDistance = (a, b) => squaredDistance(a, ue) - squaredDistance(b, ue);
    const sectors = tips.length ? tips : [site];
    const serving = ue && [...sectors].sort(byDistance)[0];
    for (const tip of sectors) {
      let corners = siteCorners;
      for (const other of sectors) {
        if (other !== tip) corners = nearerPart(corners, tip, other);
      }
      drawLine(pen, [...corners, corners[0]], FAINT, 0.35);
      if (tip === serving) {
        pen.fillStyle = SERVING_CELL_COLOUR;
        pen.fill();
      }
    }
    drawLine(pen, [...siteCorners, siteCorners[0]], FAINT, 0.6);
    for (const tip of tips) drawLine(pen, [site, tip], GREY, 1.2);
    drawDot(pen, site, 1.2, GREY);
  }

  function drawCells(t) {
    const { pen, width: size } = clearedCanvas("cells");
    const path = trip.path;
    const pxPerM = size / (VIEW_SPACINGS * data.spacing);
    const ueXM = valueAt(path.t_s, path.x_m, t);
    const ueYM = valueAt(path.t_s, path.y_m, t);
    const ue = { x: size / 2, y: size / 2 };
    const place = (xM, yM) => ({ x: ue.x + (xM - ueXM) * pxPerM, y: ue.y - (yM - ueYM) * pxPerM });
    const passed = (rows) => timesUpTo(rows.t_s, t).map((_, i) => place(rows.x_m[i], rows.y_m[i]));

    const placeSite = ([xM, yM, ...azimuths]) => ({ ...place(xM, yM), azimuths });
    const allSites = trip.sites_m.map(placeSite);
    allSites.sort((a, b) => squaredDistance(a, ue) - squaredDistance(b, ue));
    const sites = allSites.slice(0, MOST_SITES);
    // Under a rule that measures signals, and so has failures, another cell may serve.
    const serving = trip.failures ? null : sites[0];
    for (const site of sites) {
      drawSite(pen, site, voronoiCell(site, sites, size), site === serving ? ue : null);
    }
    for (const site of trip.macro_m.map(placeSite)) {
      for (const tip of antennaTips(site, 2 * ANTENNA_PX)) {
        drawLine(pen, [site, tip], MACRO_COLOUR, 2);
      }
      drawDot(pen, site, 5, MACRO_COLOUR);
    }

    const ueColour = data.colours[1];
    drawLine(pen, [...passed(path), ue], ueColour, 2);
    for (const point of passed(trip.handovers)) drawDot(pen, point, 3, WHITE, INK);
    if (trip.failures) {
      for (const point of passed(trip.failures)) drawDot(pen, point, 4, FAILURE_COLOUR);
    }
    drawDot(pen, ue, 6, ueColour, WHITE);
    drawScaleBar(pen, { x: 10, y: size - 10 }, pxPerM);
  }

  function drawScaleBar(pen, start, pxPerM) {
    const end = { x: start.x + data.spacing * pxPerM, y: start.y };
    pen.fillStyle = WHITE;
    pen.fillRect(start.x - 4, start.y - 18, Math.max(end.x - start.x, 44) + 8, 24);
    drawLine(pen, [start, end], INK, 2);
    drawText(pen, `${Number(data.spacing.toPrecision(3))} m`, start.x, start.y - 6, INK);
  }

  function drawSpeeds(t) {
    const { pen, width, height } = clearedCanvas("speeds");
    const firstS = Number(slider.min);
    const lastS = Number(slider.max);
    const estimatesKmh = trip.estimators.flatMap(([, rows]) => rows.est_kmh);
    const topKmh = 1.1 * Math.max(...data.thresholds, ...truth.kmh, ...estimatesKmh);
    const plotWidth = width - MARGIN_PX.left - MARGIN_PX.right;
    const plotHeight = height - MARGIN_PX.top - MARGIN_PX.bottom;

    function place(timeS, kmh) {
      if (kmh == null) return null;
      return {
        x: MARGIN_PX.left + ((timeS - firstS) / (lastS - firstS)) * plotWidth,
        y: height - MARGIN_PX.bottom - (kmh / topKmh) * plotHeight,
      };
    }

    for (const kmh of [0, ...data.thresholds]) {
      drawLine(pen, [place(firstS, kmh), place(lastS, kmh)], FAINT, 0.6);
      drawText(pen, `${kmh} km/h`, 4, place(firstS, kmh).y + 4, GREY);
    }
    drawText(pen, `${Math.round(firstS)} s`, place(firstS, 0).x, height - 8, GREY, "left");
    drawText(pen, `${Math.round(lastS)} s`, place(lastS, 0).x, height - 8, GREY, "right");

    const truePoints = truth.t_s.map((timeS, i) => place(timeS, truth.kmh[i]));
    drawLine(pen, truePoints, FUTURE_COLOUR, 1.5);
    drawLine(pen, truePoints.slice(0, indexAt(truth.t_s, t) + 1), INK, 1.5);

    trip.estimators.forEach(([, rows], number) => {
      // An estimate holds until the next one.
      const steps = timesUpTo(rows.t_s, t).flatMap((fromS, i) => {
        const untilS = Math.min(rows.t_s[i + 1] ?? t, t);
        return [place(fromS, rows.est_kmh[i]), place(untilS, rows.est_kmh[i])];
      });
      drawLine(pen, steps, data.colours[number], 1.3);
    });
    drawLine(pen, [place(t, 0), place(t, topKmh)], INK, 0.7);
  }

  // Names come from users, so they only ever go in as text. A state of -1 or null is none.
  function reading(text, colour, state = -1) {
    const item = document.createElement("li");
    item.textContent = text;
    item.style.borderColor = colour;
    if (state !== null && state >= 0) {
      const badge = document.createElement("span");
      badge.textContent = STATES[state];
      badge.style.background = data.stateColours[state];
      badge.style.color = STATES[state] === "high" ? WHITE : INK;
      item.appendChild(badge);
    }
    return item;
  }

  function speedText(kmh) {
    return kmh == null ? "–" : `${kmh.toFixed(0)} km/h`;
  }

  function stateOf(kmh) {
    return kmh == null ? -1 : data.thresholds.filter((threshold) => kmh > threshold).length;
  }

  function showReadings(t) {
    const trueKmh = t > truth.t_s.at(-1) ? null : valueAt(truth.t_s, truth.kmh, t);
    const items = [reading(`true: ${speedText(trueKmh)}`, INK, stateOf(trueKmh))];
    trip.estimators.forEach(([name, rows], number) => {
      const i = indexAt(rows.t_s, t);
      const text = `${name}: ${speedText(rows.est_kmh[i])}`;
      items.push(reading(text, data.colours[number], rows.state[i]));
    });
    if (trip.path?.height_m) {
      const heightM = valueAt(trip.path.t_s, trip.path.height_m, t);
      items.push(reading(`height: ${Number(heightM.toFixed(1))} m`, FAINT));
    }
    const last = indexAt(trip.handovers.t_s, t);
    const lastCell = last < 0 ? "" : `, last to cell ${trip.handovers.to_cell[last]}`;
    const changes = trip.failures ? "changes of cell" : "handovers"; // With re-establishments.
    items.push(reading(`${last + 1} ${changes}${lastCell}`, FAINT));
    byId("readings").replaceChildren(...items);
  }

  function draw() {
    const t = Number(slider.value);
    byId("clock").textContent = `${t.toFixed(1)} s`;
    if (trip.path) drawCells(t);
    drawSpeeds(t);
    showReadings(t);
  }

  function chooseTrip() {
    trip = data.trips[picker.selectedIndex];
    truth = trip.truth;
    byId("cells").hidden = !trip.path;
    slider.min = truth.t_s[0];
    slider.max = trip.end_s;
    slider.value = trip.opening_s;
    draw();
  }

  function isAtEnd() {
    return Number(slider.value) >= Number(slider.max);
  }

  function play() {
    button.textContent = "Pause";
    lastFrameMs = performance.now();
    if (isAtEnd()) slider.value = slider.min;
    requestAnimationFrame(advance);
  }

  function pause() {
    button.textContent = "Play";
    lastFrameMs = null;
  }

  function advance() {
    if (lastFrameMs === null) return;
    const nowMs = performance.now();
    const speedUp = Math.max(LEAST_SPEED_UP, (slider.max - slider.min) / LONGEST_PLAY_S);
    slider.value = Number(slider.value) + ((nowMs - lastFrameMs) / 1000) * speedUp;
    lastFrameMs = nowMs;
    draw();
    if (isAtEnd()) pause();
    else requestAnimationFrame(advance);
  }

  for (const each of data.trips) picker.add(new Option(each.ue));
  picker.addEventListener("change", chooseTrip);
  slider.addEventListener("input", draw);
  button.addEventListener("click", () => (lastFrameMs === null ? play() : pause()));
  addEventListener("resize", draw);
  chooseTrip();
})();
