// Sorting, filtering and zooming on the index. The page is complete without it.
"use strict";
document.documentElement.classList.add("js");

const PAGE = 100;

function setUpTable(drawMap) {
  const table = document.getElementById("events");
  if (!table) return;
  const form = document.getElementById("filters");
  const more = document.getElementById("more");
  const count = document.getElementById("count");
  const rows = [...table.tBodies[0].rows];
  const balls = new Map([...document.querySelectorAll("#balls a")].map((a) => [a.dataset.folder, a]));
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  // On a phone, the map and the filters come after the list.
  const first = matchMedia("(max-width: 900px)").matches ? 15 : PAGE;
  let limit = first;

  function matches(row, wanted) {
    const d = row.dataset;
    return (!wanted.text || plain(`${d.id} ${row.cells[1].textContent} ${d.place} ${d.region}`).includes(plain(wanted.text.trim())))
      && (!wanted.mw || Math.round(10 * d.mw) / 10 >= wanted.mw)
      && (!wanted.grade || d.grade <= wanted.grade)
      && (!wanted.error || +d.error <= wanted.error)
      && (!wanted.epsilon || +d.epsilon <= wanted.epsilon);
  }

  function show() {
    const wanted = Object.fromEntries(new FormData(form));
    const found = rows.filter((row) => matches(row, wanted));
    const shown = found.slice(0, limit);
    for (const element of document.querySelectorAll(".shown")) element.classList.remove("shown");
    table.tBodies[0].prepend(...shown);
    for (const row of shown) {
      row.classList.add("shown");
      const image = balls.get(row.dataset.folder)?.firstElementChild;
      image?.parentNode.classList.add("shown");
      if (image?.dataset.href) image.setAttribute("href", image.dataset.href);
    }
    count.textContent = count.dataset.text.replace("{0}", shown.length).replace("{1}", found.length);
    more.hidden = shown.length === found.length;
    drawMap();
  }

  function sortBy(heading) {
    const key = heading.dataset.key;
    const isText = key === "place" || key === "grade";
    const before = heading.getAttribute("aria-sort");
    const sign = (before ? before === "descending" : isText) ? 1 : -1;
    for (const other of table.querySelectorAll("th")) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    rows.sort((one, other) => {
      const [a, b] = [one, other].map((row) => row.dataset[key === "place" ? "town" : key]);
      if (a === undefined || b === undefined) return (a === undefined) - (b === undefined);
      return sign * (isText ? a.localeCompare(b) : a - b);
    });
    show();
  }

  for (const heading of table.querySelectorAll("th[data-key]")) heading.onclick = () => sortBy(heading);
  form.oninput = () => { limit = first; show(); };
  form.onsubmit = (event) => event.preventDefault();
  more.onclick = () => { limit *= 2; show(); };
  show();
}

// Balls that would overlap move aside, on a line to their place. The larger stay nearer.
function spread(balls) {
  const placed = [];
  for (const ball of balls.sort((a, b) => b.r - a.r)) {
    for (let turn = 0; turn < 400; turn++) {
      const away = 3.5 * Math.sqrt(turn);
      [ball.u, ball.v] = [ball.x + away * Math.cos(2.4 * turn), ball.y + away * Math.sin(2.4 * turn)];
      if (placed.every((other) => Math.hypot(other.u - ball.u, other.v - ball.v) >= other.r + ball.r)) break;
      [ball.u, ball.v] = [ball.x, ball.y];
    }
    placed.push(ball);
  }
}

function setUpMap() {
  const byId = (id) => document.getElementById(id);
  const map = byId("map");
  const { width, height } = map.viewBox.baseVal;
  const { box, west, levels } = JSON.parse(map.dataset.view);
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const located = (selector) => [...map.querySelectorAll(selector)].map((one) => [one, ...one.dataset.at.split(" ").map(Number)]);
  const [towns, balls] = [located("#towns g"), located("#balls a")];
  const shownBalls = () => balls.filter(([ball]) => ball.classList.contains("shown"));
  let [x, y, level] = [width / 2, height / 2, 0];
  const onScreen = (u, v) => [width / 2 + (u - x) * 2 ** level, height / 2 + (v - y) * 2 ** level];
  const inView = ([u, v]) => u > 0 && u < width && v > 0 && v < height;

  function drawFurniture() {
    const [step, name, length] = levels[level];
    const parts = [];
    const add = (tag, attributes, text = "") => {
      const element = document.createElementNS(map.namespaceURI, tag);
      for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
      parts.push(Object.assign(element, { textContent: text }));
    };
    const degrees = (value, sides) => `${Math.abs(value).toLocaleString(document.documentElement.lang)}°${sides[+(value < 0)]}`;
    for (const [axis, size, middle] of [[0, width, x], [1, height, y]]) {
      const perPixel = (box[axis + 2] - box[axis]) / size / 2 ** level;
      const centre = box[axis] + middle * perPixel * 2 ** level;
      const reach = Math.abs(perPixel) * size / 2;
      for (let value = Math.ceil((centre - reach) / step) * step; value < centre + reach; value += step) {
        const at = size / 2 + (value - centre) / perPixel;
        add("path", { class: "s-graticule", d: axis ? `M0 ${at}H${width}` : `M${at} 0V${height}` });
        if (axis && at > 14) add("text", { class: "s-small", x: width - 3, y: at - 3, "text-anchor": "end" }, degrees(value, "NS"));
        if (!axis && at < width - 45) add("text", { class: "s-small", x: at + 3, y: 11 }, degrees(((value + 540) % 360) - 180, ["E", west]));
      }
    }
    add("path", { class: "s-bar", d: `M12 ${height - 10}h${length}` });
    add("text", { class: "s-place", x: 12, y: height - 16 }, name);
    byId("furniture").replaceChildren(...parts);
  }

  function draw() {
    const zoom = 2 ** level;
    x = clamp(x, width / zoom / 2, width - width / zoom / 2);
    y = clamp(y, height / zoom / 2, height - height / zoom / 2);
    map.classList.toggle("zoomed", level > 0);
    byId("ground").setAttribute("transform", `translate(${onScreen(0, 0)}) scale(${zoom})`);
    drawFurniture();
    for (const [town, u, v, from] of towns) {
      const [left, top] = onScreen(u, v);
      const hidden = from > zoom || left < 0 || left > width - 95 || top < 22 || top > height - 32;
      town.toggleAttribute("hidden", hidden);
      if (!hidden) town.setAttribute("transform", `translate(${onScreen(u, v)})`);
    }
    const all = shownBalls().map(([ball, u, v, r]) => {
      [u, v] = onScreen(u, v);
      return { ball, r, u, v, x: u, y: v };
    });
    const seen = all.filter((one) => inView([one.x, one.y])).slice(-PAGE);
    spread(seen);
    for (const { ball, u, v } of all) ball.setAttribute("transform", `translate(${u} ${v})`);
    byId("leaders").setAttribute("d", seen.map((one) => `M${one.x} ${one.y}L${one.u} ${one.v}`).join(""));
  }

  function zoomBy(levelsMore) {
    level = clamp(level + levelsMore, 0, levels.length - 1);
    draw();
  }

  // The button goes towards the earthquake nearest the middle, so that it never ends on none.
  function zoomIn() {
    const away = ([, u, v]) => Math.hypot(u - x, v - y);
    const [nearest] = shownBalls().sort((a, b) => away(a) - away(b));
    if (nearest && away(nearest) * 2 ** level > height / 8) [, x, y] = nearest;
    zoomBy(1);
  }

  const [closer, farther] = document.querySelectorAll(".zoom button");
  closer.onclick = zoomIn;
  farther.onclick = () => zoomBy(-1);
  map.ondblclick = (event) => {
    const scale = width / 2 ** level / map.clientWidth;
    x += (event.offsetX - map.clientWidth / 2) * scale;
    y += (event.offsetY - map.clientHeight / 2) * scale;
    zoomBy(1);
  };
  map.onpointermove = (event) => {
    if (!event.buttons || !level) return;
    const scale = width / 2 ** level / map.clientWidth;
    x -= event.movementX * scale;
    y -= event.movementY * scale;
    draw();
  };
  return draw;
}

document.addEventListener("DOMContentLoaded", () => setUpTable(setUpMap()));
