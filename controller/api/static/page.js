// Polls the server, and joins the controls to it.

import { get, isRecorded, Refusal, send } from "./api.js";
import { fetchDetails, fetchPath, showDetails, showMoment } from "./details.js";
import { byId, fill, fillMenu, sentence } from "./dom.js";
import { showEvents } from "./events.js";
import { Graph } from "./graph.js";
import { Terminal } from "./terminal.js";
import { Transport } from "./transport.js";

const POLL_MS = 300;
const PLAYING_POLL_MS = 100; // so that each step is seen
const REFRESH_MS = 2000; // costs, timers and BPDUs change without an event
const NOTICE_MS = 8000;
const EVENTS = 1000; // enough to reach back past a large network's topology changes
const STILL = { bpdus: [], timers: [], left_out: 0 };

let status = {};
let drawing = { nodes: [], ports: [], lines: [], choices: [] };
let choice = {}; // {tree} or {vlan}
let chosen = ""; // the ID of the shape that the panel explains
let origin = ""; // the host that was chosen before, if this is one too
let isNewPath = false; // until the tree that it follows has been chosen
let moment = STILL;
let chosenBpdu = null; // its place in the moment. The panel explains it instead of `chosen`
let refreshed = { key: "", step: "", at: 0 };
let wake = () => {};
let woken = false;
let noticeTimer;

const graph = new Graph(byId("graph"), {
  onShape: pick,
  onBpdu: chooseBpdu,
  onLine: (line) => status.can_cut && toggle(line),
  canCut: () => status.can_cut,
  onUnnamed: (count) => {
    const names = count === 1 ? "name" : "names";
    byId("unnamed").textContent = count ? `Zoom in for ${count} more ${names}` : "";
  },
});

const transport = new Transport((request) => {
  if (request.action !== "pause") chosenBpdu = null;
  return change("POST", "playback", request);
});
const terminal = new Terminal({ adviceFor, onCommand: refreshSoon });

function refreshSoon() {
  woken = true;
  wake();
}

function choose(id) {
  const isHost = (each) => shapeOf(each)?.kind === "host";
  origin = id !== chosen && isHost(id) && isHost(chosen) && !origin ? chosen : "";
  [chosen, chosenBpdu, isNewPath] = [id, null, Boolean(origin)];
  const node = shapeOf(id);
  if (node?.kind === "bridge" && !node.off && !isRecorded) terminal.open(node.name);
  showMenus();
  showDetails({});
  refreshSoon();
}

function showTree(wanted) {
  choice = wanted;
  byId("vlan").value = "";
  chosenBpdu = null;
  refreshSoon();
}

function pick(id) {
  choose(id);
  if (id.startsWith("port ")) graph.reveal(id);
}

function chooseBpdu(index) {
  transport.pause();
  [chosen, origin, chosenBpdu] = ["", "", { index, ...moment.bpdus[index], step: moment.step }];
  showMenus();
  showDetails(chosenBpdu);
  refreshSoon();
}

function notify(text) {
  Object.assign(byId("notice"), { textContent: text, hidden: false });
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (byId("notice").hidden = true), NOTICE_MS);
}

function adviceFor(error) {
  const advice = "Changes need the token: open the address that `spantree show --page` prints.";
  return error.status === 401 ? advice : error.message;
}

async function change(method, path, body) {
  try {
    await send(method, path, body);
  } catch (error) {
    notify(adviceFor(error));
  }
  refreshSoon();
}

const toggle = (line) => change("PUT", "link", { end: line.end, up: line.look === "down" });
const shapeOf = (id) => drawing.nodes.find((node) => node.id === id);
const chosenLine = () =>
  drawing.ports.some(({ id }) => id === chosen) &&
  drawing.lines.find(({ source, target }) => chosen === source || chosen === target);
const menuValue = ({ tree, vlan }) => (vlan ? `vlan ${vlan}` : `tree ${tree ?? 0}`);

function showStatus(text, className = "") {
  Object.assign(byId("status"), { textContent: text, className });
}

function showHeader() {
  const faults = status.faults ?? [];
  byId("faults").hidden = !faults.length;
  fill(byId("faults"), faults, (text) => sentence("li", text));
  const count = `${faults.length} ${faults.length === 1 ? "fault" : "faults"}`;
  if (status.role === "standby") {
    if (faults.length) showStatus(`Standby, ${count}`);
    else showStatus("Standby: not running the switches", "standby");
  } else if (faults.length) showStatus(status.converged ? count : `Converging, ${count}`);
  else if (!status.bridges) showStatus("No switch has connected");
  else if (status.converged) showStatus("Converged", "converged");
  else showStatus("Converging", "converging");
  transport.show(status);
}

function showMenus() {
  const trees = new Map(drawing.choices.map((each) => [menuValue(each), each.title]));
  const current = menuValue(choice.tree || choice.vlan ? choice : (drawing.choices[0] ?? {}));
  fillMenu(byId("tree"), [...trees.set(current, drawing.title)], current);

  const subjects = [...drawing.nodes, ...drawing.ports]
    .map(({ id, name }) => [id, name ?? id.slice("port ".length)])
    .sort(([, a], [, b]) => a.localeCompare(b, "en", { numeric: true }));
  fillMenu(byId("subject"), [["", "Explain…"], ...subjects], chosen);

  const line = chosenLine();
  byId("cut").hidden = !(status.can_cut && line);
  byId("cut").textContent = line?.look === "down" ? "Restore link" : "Cut link";
  const node = shapeOf(chosen);
  byId("power").hidden = !(status.can_cut && node && chosen.startsWith("bridge "));
  byId("power").textContent = node?.off ? "Switch on" : "Switch off";
  const things = status.playback ? "a BPDU, a port" : "a port";
  const cutting = status.can_cut ? " Click a link to cut or restore it." : "";
  byId("hint").textContent = chosen || chosenBpdu ? "" : `Click ${things} or a bridge to learn why.${cutting}`;
}

async function fetchDrawing() {
  try {
    return await get("drawing", choice);
  } catch (error) {
    if (!(error instanceof Refusal) || error.status >= 500) throw error;
    notify(error.message); // such as a tree that has gone
    choice = {};
    return get("drawing");
  }
}

async function refresh() {
  const [drawn, { events }] = await Promise.all([fetchDrawing(), get("events", { limit: EVENTS })]);
  drawing = drawn;
  showEvents(events, status);
}

async function fetchMoment(node) {
  if (!status.playback) return STILL;
  const { step, speed } = status.playback;
  const bridge = node?.kind === "bridge" ? node.name : null;
  return { step, speed, ...(await get("moment", { ...choice, bridge })) };
}

// All that depends on the step, or on what is chosen.
async function refreshView() {
  const port = drawing.ports.find(({ id }) => id === chosen);
  const [node, from] = [shapeOf(port?.node ?? chosen), shapeOf(origin)];
  if (!node) chosen = "";
  const asked = node && (from ? fetchPath(from, node) : fetchDetails(node, port));
  const [details = {}, latest] = await Promise.all([asked, fetchMoment(node)]);
  moment = latest;
  if (from && isNewPath) {
    isNewPath = false;
    // In another tree, the path would seem to run through blocked ports.
    const offered = drawing.choices.map(menuValue).includes(menuValue(details.follows ?? {}));
    if (details.follows && offered) return showTree(details.follows);
  }
  // A BPDU that was caught while playing stays in the panel, though the pause may come a step late.
  const isCurrent = chosenBpdu && chosenBpdu.step === moment.step;
  const path = details.ports ? [origin, chosen, ...details.ports.map((end) => `port ${end}`)] : [];
  graph.show(drawing, chosen, { path, labelled: byId("labelled").checked });
  graph.overlay.show(drawing, moment, isCurrent ? chosenBpdu.index : null);
  showMenus();
  showDetails(chosenBpdu ?? details);
  const concerns = (end) =>
    port ? port.id === `port ${end}` : !node || end.startsWith(`${node.name}:`);
  showMoment(moment, concerns, chooseBpdu);
}

async function poll() {
  const forced = woken;
  woken = false;
  status = await get("status");
  const key = `${status.instance} ${status.version}`;
  const step = status.playback ? `${status.playback.step} ${Math.floor(status.time)}` : "";
  try {
    const isOld = forced || key !== refreshed.key || performance.now() > refreshed.at + REFRESH_MS;
    if (isOld) await refresh();
    if (isOld || step !== refreshed.step) await refreshView();
    refreshed = { key, step, at: isOld ? performance.now() : refreshed.at };
  } finally {
    showHeader(); // a fault must show even if the drawing fails
  }
}

byId("tree").onchange = ({ target }) => {
  const [kind, number] = target.value.split(" ");
  showTree({ [kind]: +number });
};
byId("vlan").onchange = ({ target }) => {
  choice = target.value ? { vlan: +target.value } : {};
  refreshSoon();
};
byId("subject").onchange = ({ target }) => {
  choose(target.value);
  graph.reveal(target.value);
};
byId("labelled").onchange = refreshSoon;
byId("any-vlan").hidden = isRecorded;
byId("power").onclick = () => {
  const { name, off } = shapeOf(chosen);
  if (!off) terminal.close();
  change("PUT", "power", { bridge: name, on: off });
};
byId("cut").onclick = () => toggle(chosenLine());
byId("fit").onclick = () => graph.fit();
document.onvisibilitychange = refreshSoon;

async function run() {
  for (;;) {
    try {
      if (!document.hidden) await poll();
      else woken = false;
    } catch (error) {
      showStatus("No answer from the controller");
      console.warn(error);
    }
    const pause = status.playback?.playing ? PLAYING_POLL_MS : POLL_MS;
    if (!woken) await new Promise((resolve) => setTimeout((wake = resolve), pause));
  }
}

run();
