// The desk keeps a history of states, and the server draws whichever is current.
"use strict";

const byId = (id) => document.getElementById(id);
const desk = byId("desk");
const words = JSON.parse(desk.dataset.words);
const [choices, dialog, records] = [byId("choices"), byId("decision"), byId("records")];
const EMPTY = { choices: {}, ticks: {}, shifts_s: {} };
const STEP_S = 0.5;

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

async function post(action, body) {
  const path = location.pathname === "/" ? "/event/result" : location.pathname;
  const reply = await fetch(`${path}/${action}${location.search}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ pin: desk.dataset.pin, ...body }),
  }).catch(() => Promise.reject(new Error(words.unreachable)));
  if (!reply.ok && reply.status !== 409) throw new Error(await reply.text());
  return { ...(await reply.json()), conflict: !reply.ok };
}

function showChoices({ choices: own }) {
  choices.reset();
  const fields = choices.elements;
  for (const name of ["method", "source", "model", "model_text"]) if (own[name]) fields[name].value = own[name];
  if (own.model_text) fields.model.value = "pasted";
  if ("band_hz" in own) [fields.low.value, fields.high.value] = own.band_hz ?? ["", ""];
  if ("depths_km" in own) fields.depth.value = own.depths_km ?? "";
  byId("pasting").hidden = !own.model_text;
}

function show(state, reply) {
  const focused = document.activeElement.id;
  for (const [id, html] of Object.entries(reply.parts)) byId(id).innerHTML = html;
  if (focused) byId(focused)?.focus({ preventScroll: true });
  if (state.choices !== shown?.state.choices) showChoices(state);
  shown = { state, ...reply };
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
  if (busy) return;
  desk.setAttribute("aria-busy", (busy = true));
  const state = states[at];
  try {
    const reply = await post("fit", { state });
    if (state === states[at]) show(state, reply);
    say(reply.newest > seen ? words.newer.replace("{}", reply.newest) : "", { link: true });
  } catch (error) {
    say(error.message);
    if (state === states[at]) {
      // What is refused leaves the history, and the screen goes back to the last good state.
      states = states.slice(0, at);
      if (shown && states.at(-1) !== shown.state) states.push(shown.state);
      if (shown) records.innerHTML = shown.parts.records;
      else states = [EMPTY];
      at = states.length - 1;
    }
  }
  desk.setAttribute("aria-busy", (busy = false));
  if (states[at] !== state && states[at] !== shown?.state) refit();
}

function change(part, values) {
  const state = part ? { ...states[at], [part]: { ...states[at][part], ...values } } : EMPTY;
  states = [...states.slice(0, at + 1), state];
  at += 1;
  refit();
}

function travel(steps) {
  if (!states[at + steps]) return;
  at += steps;
  refit();
}

choices.onsubmit = (event) => event.preventDefault();
choices.onchange = ({ target }) => {
  const { low, high } = choices.elements;
  if (target.name === "method" || target.name === "source") change("choices", { [target.name]: target.value });
  if (target.name === "depth") change("choices", { depths_km: target.value ? [+target.value] : null });
  if ((target === low || target === high) && !low.value === !high.value) {
    change("choices", { band_hz: low.value ? [+low.value, +high.value] : null });
  }
  if (target.name === "model") {
    byId("pasting").hidden = target.value !== "pasted";
    if (target.value !== "pasted") change("choices", { model: target.value || undefined, model_text: undefined });
  }
};
byId("apply").onclick = () => change("choices", { model: undefined, model_text: choices.elements.model_text.value });

records.onchange = ({ target }) => {
  const boxes = "all" in target.dataset ? [...target.closest(".fit").querySelectorAll(".trace input:enabled")] : [target];
  change("ticks", Object.fromEntries(boxes.map((box) => [box.id, target.checked])));
};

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
  post("save", { state: states[at] }).then(
    (reply) => say(words.saved.replace("{}", () => reply.saved), { good: true }),
    (error) => say(error.message),
  );
}

byId("undo").onclick = () => travel(-1);
byId("redo").onclick = () => travel(1);
byId("reset").onclick = () => change();
byId("save").onclick = save;
document.onkeydown = (event) => {
  const typing = event.target.matches("textarea, input:not([type=checkbox])");
  const action = { z: () => travel(event.shiftKey ? 1 : -1), y: () => travel(1), s: save }[event.key.toLowerCase()];
  if (!(event.ctrlKey || event.metaKey) || !action || typing || dialog.open) return;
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
  byId("unfit").hidden = shown.valid || shown.can_override;
  allowPublishing();
  dialog.showModal();
});
decision.onchange = allowPublishing;
byId("cancel").onclick = () => dialog.close();
decision.onsubmit = async (event) => {
  event.preventDefault();
  const { reviewer, reason, override } = decision.elements;
  const withdraw = event.submitter.id === "withdraw";
  dialog.close();
  try {
    const body = { reviewer: reviewer.value, reason: reason.value, override: override.checked, withdraw };
    const reply = await post("decide", { ...body, state: shown.state, after_version: seen });
    seen = reply.newest;
    if (reply.conflict) {
      say(`${words.newer.replace("{}", seen)} ${words.kept.replace("{}", () => reply.saved)}`, { link: true });
    } else {
      say([words.done.replace("{}", seen), ...reply.problems].join(" "), { good: !reply.problems.length });
      byId("withdraw").hidden = withdraw;
    }
  } catch (error) {
    say(error.message);
  }
};

refit();
