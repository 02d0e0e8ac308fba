// Asks the service twice a second, and shows whichever of the three views fits its answer.

import { drawSeries, drawSubcarriers } from "./charts.js";
import { byId, html } from "./elements.js";
import { drawFigures, drawMessages, drawUsers } from "./lists.js";
import { drawSlots, hasSlots } from "./slots.js";
import { drawTiles } from "./tiles.js";

const INTERVAL_MS = 500, QUIET_S = 2;
let live = null, pointed = {}, paused = false;

async function get(path) {
  const key = sessionStorage.getItem("key");
  const headers = key ? { Authorization: `Bearer ${key}` } : {};
  const reply = await fetch(path, { headers, signal: AbortSignal.timeout(5000) });
  const body = await reply.json();
  if (!reply.ok) throw Object.assign(new Error(body.detail), { status: reply.status });
  return body;
}

function show(view, status = "") {
  for (const id of ["login", "empty", "live"]) byId(id).hidden = id !== view;
  byId("pause").hidden = view !== "live";
  byId("status").textContent = status;
}

function showEmpty(title) {
  const key = sessionStorage.getItem("key") ? "TILECAST_API_KEY=… " : "";
  byId("empty-title").textContent = title;
  byId("command").textContent = `${key}tilecast-sim run --url ${location.origin} --forever`;
  show("empty");
}

/**
 * List the cells, and return the one named in the address, or else the one last active.
 * The page stays with a cell while that plays, or several at once would take turns.
 */
function chooseCell(byActivity) {
  const select = byId("cells"), names = [...byActivity].sort();
  const playing = live?.recent.age_s.at(-1) <= QUIET_S && select.value;
  if ([...select.options].map((option) => option.value).join() !== names.join()) {
    select.replaceChildren(...names.map((name) => html("option", {}, name)));
  }
  select.value = [location.hash.slice(1), playing].find((name) => names.includes(name)) ?? byActivity[0];
  byId("chooser").hidden = !names.length;
  return select.value;
}

/** What to leave undimmed while the pointer is on a user or a message. */
function focus() {
  const { user, message } = pointed, users = (m) => live.plan.messages[m]?.users ?? [];
  return {
    hasMessage: (m) => (message ? m === Number(message) : !user || users(m).includes(user)),
    hasUser: (id) => (message ? users(message).includes(id) : !user || id === user),
  };
}

function drawPictures() {
  if (byId("live").hidden) return;
  const { age_s, power_w, lower_bound_w, solve_ms, service_ms, consumed_power_w, airtime } = live.recent;
  const seconds = (values) => values.map((ms) => ms / 1000);
  drawTiles(byId("tiles"), live, focus());
  const slots = hasSlots(live.cell);
  byId("slots-card").hidden = !slots;
  byId("subcarriers-card").hidden = slots;
  if (slots) drawSlots(byId("slots"), live, focus());
  else drawSubcarriers(byId("subcarriers"), live, focus());
  byId("bound-key").hidden = lower_bound_w.every((bound) => bound === null);
  const station = live.cell.policy.consumption;
  byId("consumed-card").hidden = !station;
  byId("airtime-card").hidden = !slots;
  if (station) drawSeries(byId("consumed"), age_s, "W", consumed_power_w.map((watts) => watts - station.idle_w));
  if (slots) drawSeries(byId("airtime"), age_s, "%", airtime);
  drawSeries(byId("power"), age_s, "W", power_w, lower_bound_w);
  drawSeries(byId("latency"), age_s, "s", seconds(service_ms), seconds(solve_ms));
}

async function refresh() {
  const name = chooseCell((await get("v1/cells?order=activity")).cells);
  if (!name) return showEmpty("No cells yet");
  live = await get(`v1/cells/${encodeURIComponent(name)}/live`);
  if (!live.schedule) return showEmpty(`No frames yet for ${name}`);
  const age = live.recent.age_s.at(-1), { gop, frame, stopped_early } = live.schedule;
  const remarks = [
    stopped_early && "cut short by its deadline",
    live.idle_frames && `then ${live.idle_frames} with nothing to send`,
    age > QUIET_S && `${age.toFixed(0)} s ago`,
  ];
  show("live", [`GOP ${gop}, frame ${frame}`, ...remarks.filter(Boolean)].join(", "));
  drawFigures(byId("figures"), live);
  byId("sounded").hidden = !live.sounding_ages_s;
  drawUsers(byId("users").tBodies[0], live);
  byId("rows").textContent = hasSlots(live.cell) ? "Blocks" : "Subcarriers";
  drawMessages(byId("messages").tBodies[0], live);
  drawPictures();
}

async function update() {
  try {
    await refresh();
  } catch (error) {
    if (error.status !== 401) {
      byId("status").textContent = error.status ? error.message : "The service does not answer; still trying.";
      return;
    }
    byId("refusal").textContent = sessionStorage.getItem("key") ? "That key was refused." : "";
    show("login");
  }
}

async function poll() {
  if (!paused && !document.hidden && byId("login").hidden) await update();
  setTimeout(poll, INTERVAL_MS);
}

byId("login").addEventListener("submit", (event) => {
  event.preventDefault();
  sessionStorage.setItem("key", byId("key").value.trim().replace(/[^ -~]/g, "?"));
  update();
});
byId("cells").addEventListener("change", (event) => (location.hash = event.target.value));
byId("pause").addEventListener("click", (event) => {
  paused = !paused;
  event.target.textContent = paused ? "Resume" : "Pause";
});
document.addEventListener("pointerover", (event) => {
  const { user, message } = event.target.closest("tr")?.dataset ?? {};
  if (user === pointed.user && message === pointed.message) return;
  pointed = { user, message };
  drawPictures();
});
addEventListener("hashchange", update);
addEventListener("resize", drawPictures);
poll();
