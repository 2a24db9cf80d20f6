"use strict";
// Click the sky to draw a sightline's profile. The data's layout is that of explorer.py.
(() => {
  const data = JSON.parse(document.getElementById("explorer-data").textContent);
  const sky = document.getElementById("sky");
  const marker = document.getElementById("marker");
  const plot = document.getElementById("profile");
  const about = document.getElementById("about");
  const readout = document.getElementById("readout");

  const unpack = (text) => new Uint16Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
  const profiles = unpack(data.profiles);
  const panels = data.panels.map((panel) => ({ ...panel, sightlines: unpack(panel.sightlines) }));
  const NOWHERE = 65535;
  const n = data.edges.length;
  const edges = [...data.edges, 2 * data.edges[n - 1] - data.edges[n - 2]];
  const parsecs = (mu) => 10 ** (mu / 5 + 1);
  const [LEFT, RIGHT, TOP, BOTTOM] = [58, 508, 12, 316];
  const x = (mu) => LEFT + (RIGHT - LEFT) * Math.min(Math.max((mu - edges[0]) / (edges[n] - edges[0]), 0), 1);
  let shown = null;

  function add(tag, attributes, text = "") {
    const element = document.createElementNS(plot.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    plot.append(element);
  }

  function drawAxes(top, y) {
    const decade = 10 ** Math.floor(Math.log10(top / 5));
    const tick = decade * [1, 2, 5, 10].find((factor) => top / (decade * factor) <= 6);
    for (let e = 0; e <= top; e += tick) {
      add("line", { class: "grid", x1: LEFT, x2: RIGHT, y1: y(e), y2: y(e) });
      add("text", { x: LEFT - 6, y: y(e) + 4, "text-anchor": "end" }, +e.toPrecision(3));
    }
    for (const s of [30, 100, 300, 1000, 3000, 10000, 30000]) {
      const mu = 5 * Math.log10(s / 10);
      if (mu < edges[0] || mu > edges[n]) continue;
      add("line", { class: "grid", x1: x(mu), x2: x(mu), y1: TOP, y2: BOTTOM });
      add("text", { x: x(mu), y: BOTTOM + 16, "text-anchor": "middle" }, s);
    }
    add("text", { x: (LEFT + RIGHT) / 2, y: BOTTOM + 36, "text-anchor": "middle" }, "Distance (pc)");
    add("text", { transform: `translate(14 ${(TOP + BOTTOM) / 2}) rotate(-90)`, "text-anchor": "middle" }, "E (mag)");
  }

  function draw(index) {
    const line = data.sightlines[index];
    const levels = (k) => Array.from(profiles.subarray((3 * index + k) * n, (3 * index + k + 1) * n), (v) => v * data.step);
    const [low, median, high] = (shown = [0, 1, 2].map(levels));
    const top = Math.max(1.1 * high[n - 1], 0.05);
    const y = (e) => BOTTOM - ((BOTTOM - TOP) * e) / top;
    const steps = (values) => values.flatMap((e, d) => [`${x(edges[d])},${y(e)}`, `${x(edges[d + 1])},${y(e)}`]);
    const [near, far] = line.reliable ?? [edges[n], edges[n]];
    for (const [from, to] of [[LEFT, x(near)], [x(far), RIGHT]]) {
      add("rect", { class: "unreliable", x: from, y: TOP, width: to - from, height: BOTTOM - TOP });
    }
    drawAxes(top, y);
    add("polygon", { class: "interval", points: [...steps(low), ...steps(high).reverse()].join(" ") });
    add("polyline", { class: "median", points: steps(median).join(" ") });
    about.textContent = [
      `${data.thinned ? "Nearby sightline" : "Sightline"} ${line.name} at (l, b) = (${line.l}°, ${line.b}°).`,
      `Total E = ${median[n - 1].toFixed(3)} mag.`,
      line.reliable
        ? `Reliable from ${parsecs(near).toFixed(0)} to ${parsecs(far).toFixed(0)} pc.`
        : "Too few stars for any distance to be reliable.",
      line.converged ? "" : "Its chain did not converge.",
    ].join(" ");
  }

  // `across` and `down` are fractions of the picture.
  function select(across, down) {
    let index = NOWHERE;
    for (const { box: [left, top, width, height], shape: [rows, columns], sightlines } of panels) {
      const [i, j] = [Math.floor((rows * (down - top)) / height), Math.floor((columns * (across - left)) / width)];
      if (i >= 0 && i < rows && j >= 0 && j < columns) index = sightlines[i * columns + j];
    }
    Object.assign(marker.style, { left: `${100 * across}%`, top: `${100 * down}%` });
    plot.replaceChildren();
    readout.textContent = "";
    shown = null;
    if (index === NOWHERE) about.textContent = "That place is outside the map.";
    else draw(index);
  }

  sky.addEventListener("click", (event) => {
    const box = sky.getBoundingClientRect();
    select((event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height);
  });

  plot.addEventListener("mousemove", (event) => {
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(plot.getScreenCTM().inverse());
    const d = edges.findLastIndex((mu) => x(mu) <= at.x);
    if (!shown || d < 0 || d >= n) return;
    const [low, median, high] = shown.map((values) => values[d].toFixed(3));
    readout.textContent = `At ${parsecs(edges[d]).toFixed(0)} pc, E = ${median} mag (68%: ${low} to ${high}).`;
  });

  // Begin at the covered place nearest the middle of the first panel.
  const { box: [left, top, width, height], shape: [rows, columns], sightlines } = panels[0];
  let best = [Infinity, 0, 0];
  sightlines.forEach((index, k) => {
    const [down, across] = [(Math.floor(k / columns) + 0.5) / rows, ((k % columns) + 0.5) / columns];
    const away = Math.hypot(down - 0.5, across - 0.5);
    if (index !== NOWHERE && away < best[0]) best = [away, across, down];
  });
  select(left + width * best[1], top + height * best[2]);
})();
