// The desk keeps a history of states, and the server draws whichever is current.
const desk = byId("desk");
const words = JSON.parse(desk.dataset.words);
const [choices, dialog, records] = [byId("choices"), byId("decision"), byId("records")];
const EMPTY = { choices: {}, ticks: {}, shifts_s: {} };
const STEP_S = 0.5;
const LOOK_EVERY_MS = 5000; // at what is public, which the service may change meanwhile

// The address holds the state, so a reload or a change of language loses nothing.
function restored() {
  try {
    return { ...EMPTY, ...JSON.parse(decodeURIComponent(location.hash.slice(1))) };
  } catch {
    return EMPTY;
  }
}

let states = [restored()];
let at = 0;
let seen = Number(desk.dataset.seen);
let shown = null; // the state on the screen, and what the server said of it
let busy = false;

function say(text, { good = false, link = false } = {}) {
  const message = byId("message");
  message.hidden = !text;
  message.classList.toggle("good", good);
  message.firstElementChild.textContent = text;
  message.lastElementChild.hidden = !link;
}

function post(action, body) {
  const path = location.pathname === "/" ? "/event/result" : location.pathname;
  return postJson(`${path}/${action}${location.search}`, { pin: desk.dataset.pin, ...body }, words.unreachable);
}

// The page says that it is working for as long as any request of the reviewer's is open.
let requests = 0;
async function working(request) {
  desk.setAttribute("aria-busy", ++requests > 0);
  try {
    return await request;
  } finally {
    desk.setAttribute("aria-busy", --requests > 0);
  }
}

function showStanding(reply) {
  if (byId("standing").dataset.shown !== reply.standing) byId("standing").innerHTML = reply.standing;
  byId("standing").dataset.shown = reply.standing;
  byId("withdraw").hidden = !reply.is_public;
}

function showChoices({ choices: own }) {
  choices.reset();
  const fields = choices.elements;
  for (const name of ["method", "source", "model", "model_text"]) if (own[name]) fields[name].value = own[name];
  if (own.model_text) fields.model.value = "pasted";
  if ("band_hz" in own) [fields.low.value, fields.high.value] = own.band_hz ?? ["", ""];
  if ("depths_km" in own) fields.depth.value = own.depths_km ?? "";
  if ("origin_time" in own) fields.origin_time.value = own.origin_time ?? "";
  if ("epicentre" in own) [fields.latitude.value, fields.longitude.value] = own.epicentre ?? ["", ""];
  if ("magnitude" in own) fields.magnitude.value = own.magnitude ?? "";
  byId("pasting").hidden = !own.model_text;
}

function show(state, reply) {
  const focused = document.activeElement.id;
  for (const [id, html] of Object.entries(reply.parts)) byId(id).innerHTML = html;
  if (focused) byId(focused)?.focus({ preventScroll: true });
  if (state.choices !== shown?.state.choices) showChoices(state);
  shown = { state, ...reply };
  showStanding(reply);
  const hash = encodeURIComponent(JSON.stringify(state));
  const query = new URLSearchParams(location.search);
  query.set("pin", desk.dataset.pin);
  history.replaceState(null, "", `?${query}#${hash}`);
  query.set("lang", byId("language").lang);
  byId("language").href = `?${query}#${hash}`;
}

// One request at a time: changes made meanwhile are drawn together, after it.
async function refit() {
  byId("undo").disabled = at === 0;
  byId("redo").disabled = at === states.length - 1;
  if (!busy) await working(refitUntilCurrent());
}

async function refitUntilCurrent() {
  busy = true;
  for (let state; state !== states[at] && (!state || states[at] !== shown?.state); ) {
    state = states[at];
    await draw(state);
  }
  busy = false;
  const state = shown?.state;
  const reply = state && (await post("network", { state }).catch(() => null));
  if (reply && state === shown.state) byId("network").innerHTML = reply.html;
}

async function draw(state) {
  try {
    const reply = await post("fit", { state });
    if (state === states[at]) show(state, reply);
    say(reply.newest > seen ? words.newer.replace("{}", reply.newest) : "", { link: true });
  } catch (error) {
    say(error.message);
    if (state !== states[at]) return;
    // What is refused leaves the history, and the screen goes back to the last good state.
    states = states.slice(0, at);
    if (shown && states.at(-1) !== shown.state) states.push(shown.state);
    if (shown) records.innerHTML = shown.parts.records;
    else states = [EMPTY];
    at = states.length - 1;
  }
}

function enter(state) {
  states = [...states.slice(0, at + 1), state];
  at += 1;
  refit();
}

function change(part, values) {
  enter({ ...states[at], [part]: { ...states[at][part], ...values } });
}

function travel(steps) {
  if (!states[at + steps]) return;
  at += steps;
  refit();
}

choices.onsubmit = (event) => event.preventDefault();
choices.onchange = ({ target }) => {
  const { low, high, latitude, longitude } = choices.elements;
  if (target.name === "method" || target.name === "source") change("choices", { [target.name]: target.value });
  if (target.name === "depth") change("choices", { depths_km: target.value ? [+target.value] : null });
  if ((target === low || target === high) && !low.value === !high.value) {
    change("choices", { band_hz: low.value ? [+low.value, +high.value] : null });
  }
  if (target.name === "origin_time") change("choices", { origin_time: target.value.trim() || null });
  if (target.name === "magnitude") change("choices", { magnitude: target.value ? +target.value : null });
  if ((target === latitude || target === longitude) && !latitude.value === !longitude.value) {
    change("choices", { epicentre: latitude.value ? [+latitude.value, +longitude.value] : null });
  }
  if (target.name === "model") {
    byId("pasting").hidden = target.value !== "pasted";
    if (target.value !== "pasted") change("choices", { model: target.value || undefined, model_text: undefined });
  }
};
byId("apply").onclick = () => change("choices", { model: undefined, model_text: choices.elements.model_text.value });

// A station that is ticked again gets back the traces that it had, and no others.
const lastTicked = new Map();
records.onchange = ({ target }) => {
  let boxes = [target];
  if ("all" in target.dataset) {
    boxes = [...target.closest(".fit").querySelectorAll(".trace input:enabled")];
    if (!target.checked) lastTicked.set(target.id, boxes.filter((box) => box.checked).map((box) => box.id));
    else if (lastTicked.has(target.id)) boxes = lastTicked.get(target.id).map((id) => ({ id }));
  }
  change("ticks", Object.fromEntries(boxes.map((box) => [box.id, target.checked])));
};
records.onclick = ({ target }) => {
  if (target.dataset.open) openStation(target.dataset.open);
  if (!target.dataset.mend) return;
  change("choices", { corrections: { ...states[at].choices.corrections, ...JSON.parse(target.dataset.mend) } });
};

// One station with all its windows and its raw record. They zoom and scroll together.
const stationBody = byId("station-body");
let zoom = 1;
async function openStation(station) {
  try {
    stationBody.innerHTML = (await working(post("station", { state: shown.state, station }))).html;
    zoomBy(1 / zoom);
    byId("station").showModal();
  } catch (error) {
    say(error.message);
  }
}
function zoomBy(factor) {
  const panes = [...stationBody.querySelectorAll(".zoomable")];
  const middles = panes.map((pane) => (pane.scrollLeft + pane.clientWidth / 2) / (pane.scrollWidth || 1));
  zoom = Math.min(Math.max(zoom * factor, 1), 16);
  stationBody.style.setProperty("--zoom", zoom);
  panes.forEach((pane, i) => (pane.scrollLeft = middles[i] * pane.scrollWidth - pane.clientWidth / 2));
}
byId("closer").onclick = () => zoomBy(2);
byId("farther").onclick = () => zoomBy(0.5);
stationBody.addEventListener("scroll", ({ target }) => {
  if (!target.matches(".zoomable")) return;
  for (const pane of stationBody.querySelectorAll(".zoomable")) pane.scrollLeft = target.scrollLeft;
}, true);

// Pinned states stand side by side, and outlive a reload.
const pinsKey = `pins ${location.pathname} ${desk.dataset.pin} ${new URLSearchParams(location.search).get("token")}`;
function showPins(pins = JSON.parse(sessionStorage.getItem(pinsKey) ?? "[]")) {
  sessionStorage.setItem(pinsKey, JSON.stringify(pins));
  const button = (textContent, onclick) => Object.assign(document.createElement("button"), { className: "small", textContent, onclick });
  byId("pinned").replaceChildren(...pins.map((pin) => {
    const card = Object.assign(document.createElement("div"), { className: "card", innerHTML: pin.card });
    card.append(button(words.restore, () => enter({ ...pin.state })));
    card.append(button(words.remove, () => showPins(pins.filter((other) => other !== pin))));
    return card;
  }));
  byId("pin").onclick = () => shown && showPins([...pins, { state: shown.state, card: shown.card }]);
}

// A shift is the station's, or with Shift held the trace's alone.
function shifted(event) {
  const [row, trace] = [event.target.closest(".fit:not(.out)"), event.target.closest(".trace")];
  if (!row) return null;
  const holder = event.shiftKey && trace ? trace : row;
  const name = holder.dataset.trace ?? holder.dataset.station;
  return { holder, name, from: states[at].shifts_s[name] ?? Number(holder.dataset.shift) };
}

records.onpointerdown = (event) => {
  const [scene, own] = [event.target.closest(".trace .scene"), shifted(event)];
  if (!scene || !own || event.button) return;
  const perPixel = scene.parentNode.dataset.seconds / scene.clientWidth;
  const moved = (to) => to.clientX - event.clientX;
  const slide = (pixels) => {
    for (const line of own.holder.querySelectorAll(".s-synthetic")) {
      line.setAttribute("transform", `translate(${pixels * line.ownerSVGElement.viewBox.baseVal.width / scene.clientWidth})`);
    }
  };
  scene.setPointerCapture(event.pointerId);
  scene.onpointermove = (to) => slide(moved(to));
  scene.onpointerup = scene.onpointercancel = (to) => {
    scene.onpointermove = scene.onpointerup = scene.onpointercancel = null;
    if (to.type === "pointercancel" || Math.abs(moved(to)) < 2) return slide(0);
    change("shifts_s", { [own.name]: Math.round(10 * (own.from + moved(to) * perPixel)) / 10 });
  };
};
records.ondblclick = (event) => {
  const own = event.target.closest(".scene") && shifted(event);
  if (own) change("shifts_s", { [own.name]: null });
};
records.onkeydown = (event) => {
  const [row, own] = [event.target.closest(".fit"), shifted(event)];
  if (!row) return;
  const step = { ArrowLeft: -STEP_S, ArrowRight: STEP_S }[event.key];
  if (event.key === "ArrowUp" || event.key === "ArrowDown") {
    const column = [...row.children].findIndex((cell) => cell.contains(event.target));
    const next = event.key === "ArrowUp" ? row.previousElementSibling : row.nextElementSibling;
    (next?.children[column]?.querySelector("input:enabled") ?? next?.querySelector("input"))?.focus();
  } else if (own && step) change("shifts_s", { [own.name]: Math.round(10 * (own.from + step)) / 10 });
  else if (own && (event.key === "Delete" || event.key === "Backspace")) change("shifts_s", { [own.name]: null });
  else return;
  event.preventDefault();
};

function save() {
  working(post("save", { state: states[at] })).then(
    (reply) => say(words.saved.replace("{}", () => reply.saved), { good: true }),
    (error) => say(error.message),
  );
}

byId("undo").onclick = () => travel(-1);
byId("redo").onclick = () => travel(1);
byId("reset").onclick = () => enter({ ...EMPTY });
byId("save").onclick = save;
document.onkeydown = (event) => {
  const typing = event.target.matches("textarea, input:not([type=checkbox])");
  const action = { z: () => travel(event.shiftKey ? 1 : -1), y: () => travel(1), s: save }[event.key.toLowerCase()];
  if (!(event.ctrlKey || event.metaKey) || !action || typing || document.querySelector("dialog[open]")) return;
  event.preventDefault();
  action();
};

const decision = dialog.firstElementChild;
function allowPublishing() {
  byId("publish").disabled = !(shown.valid || (shown.can_override && decision.elements.override.checked));
}
byId("begin")?.addEventListener("click", () => {
  if (busy || !shown) return; // only what is on the screen is decided on
  decision.elements.override.checked = false;
  byId("overriding").hidden = !shown.can_override;
  byId("unfit").hidden = shown.mw_valid || shown.valid || shown.can_override;
  byId("publish-mw").hidden = !shown.mw_valid;
  decision.elements.reviewer.value ||= reviewer.recall();
  allowPublishing();
  dialog.showModal();
});
decision.onchange = allowPublishing;
byId("cancel").onclick = () => dialog.close();
decision.onsubmit = async (event) => {
  event.preventDefault();
  const { reason, override, reviewer: name } = decision.elements;
  const [withdraw, mw_alone] = ["withdraw", "publish-mw"].map((id) => event.submitter.id === id);
  dialog.close();
  reviewer.remember(name.value);
  try {
    const body = { reviewer: name.value, reason: reason.value, override: override.checked, withdraw, mw_alone };
    const reply = await working(post("decide", { ...body, state: shown.state, after_version: seen }));
    seen = reply.newest;
    await refit();
    if (reply.conflict) {
      say(`${words.newer.replace("{}", seen)} ${words.kept.replace("{}", () => reply.saved)}`, { link: true });
    } else {
      say([words.done.replace("{}", seen), ...reply.problems].join(" "), { good: !reply.problems.length });
    }
  } catch (error) {
    say(error.message);
  }
};

setInterval(() => requests || post("standing", {}).then(showStanding, () => {}), LOOK_EVERY_MS);
showPins();
refit();
