// Sorting, filtering and zooming on the index. The page is complete without it.
"use strict";
document.documentElement.classList.add("js");

const PAGE = 100;

function setUpTable() {
  const table = document.getElementById("events");
  if (!table) return;
  const form = document.getElementById("filters");
  const more = document.getElementById("more");
  const count = document.getElementById("count");
  const rows = [...table.tBodies[0].rows];
  const balls = new Map([...document.querySelectorAll("#balls a")].map((a) => [a.dataset.folder, a]));
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  let limit = PAGE;

  function matches(row, wanted) {
    const d = row.dataset;
    return (!wanted.text || plain(`${d.id} ${row.cells[1].textContent} ${d.place}`).includes(plain(wanted.text.trim())))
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
  }

  function sortBy(heading) {
    const key = heading.dataset.key;
    const isText = key === "place" || key === "grade";
    const before = heading.getAttribute("aria-sort");
    const sign = (before ? before === "descending" : isText) ? 1 : -1;
    for (const other of table.querySelectorAll("th")) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    rows.sort((first, second) => {
      const [a, b] = [first.dataset[key], second.dataset[key]];
      if (a === undefined || b === undefined) return (a === undefined) - (b === undefined);
      return sign * (isText ? a.localeCompare(b) : a - b);
    });
    show();
  }

  for (const heading of table.querySelectorAll("th[data-key]")) heading.onclick = () => sortBy(heading);
  form.oninput = () => { limit = PAGE; show(); };
  form.onsubmit = (event) => event.preventDefault();
  more.onclick = () => { limit *= 2; show(); };
  show();
}

function setUpMap() {
  const map = document.getElementById("map");
  const { width, height } = map.viewBox.baseVal;
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  let [x, y, zoom] = [width / 2, height / 2, 1];

  function draw() {
    const [w, h] = [width / zoom, height / zoom];
    x = clamp(x, w / 2, width - w / 2);
    y = clamp(y, h / 2, height - h / 2);
    map.setAttribute("viewBox", `${x - w / 2} ${y - h / 2} ${w} ${h}`);
    map.style.setProperty("--zoom", zoom);
    map.classList.toggle("zoomed", zoom > 1);
  }

  for (const button of document.querySelectorAll(".zoom button")) {
    button.onclick = () => { zoom = clamp(zoom * button.dataset.factor, 1, 4 * map.dataset.zoom); draw(); };
  }
  map.onpointermove = (event) => {
    if (!event.buttons || zoom === 1) return;
    const scale = width / zoom / map.clientWidth;
    x -= event.movementX * scale;
    y -= event.movementY * scale;
    draw();
  };
}

document.addEventListener("DOMContentLoaded", () => { setUpTable(); setUpMap(); });
