// Takes the place of api.js in an exported file: the answers come from the record in the page.

export const isRecorded = true;

export class Refusal extends Error {
  status = 404;
}

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

const record = await unpack(document.getElementById("record").textContent);
const { frames } = record;
const changes = new Map(record.changes.map(([question, list]) => [JSON.stringify(question), list]));
const last = frames.length - 1;

// Which values a route's answer depends on.
const VALUES = {
  drawing: ["tree", "vlan"],
  moment: ["tree", "vlan"],
  explain: ["bridge", "port", "tree"],
  bpdus: ["bridge", "port", "tree"],
  path: ["from", "to"],
};

let index = 0;
let playing = false;
let speed = 1;
let shownSince = 0;

function recall(path, query = {}) {
  const question = [path, ...(VALUES[path] ?? []).map((key) => query[key] ?? null)];
  const change = changes.get(JSON.stringify(question))?.findLast(([frame]) => frame <= index);
  if (!change) throw new Refusal("This file does not hold that. Use `spantree simulate --web`.");
  return JSON.parse(record.answers[change[1]]);
}

function catchUp() {
  const now = performance.now();
  shownSince = Math.max(shownSince, now - 1500); // a hidden tab has not been playing
  while (playing && index < last) {
    const { time, dwell } = frames[index];
    const wait = (Math.max(frames[index + 1].time - time, dwell) * 1000) / speed;
    if (now < shownSince + wait) return;
    [index, shownSince] = [index + 1, shownSince + wait];
  }
  playing = false;
}

export async function get(path, query) {
  if (path === "events") {
    return { events: record.events.slice(0, frames[index].events).slice(-query.limit) };
  }
  if (path !== "status") return recall(path, query);
  catchUp();
  const { time, step, events } = frames[index];
  const playback = { ...recall("position"), playing, speed, step, end: frames[last].time };
  return { ...recall("status"), version: events, time, playback };
}

export async function send(method, path, body) {
  const { step, events } = frames[index];
  const first = (test) => (frames.some(test) ? frames.findIndex(test) : last);
  const moves = {
    play: () => (index === last ? 0 : index),
    pause: () => index,
    step: () => first((frame) => frame.events > events),
    forward: () => first((frame) => frame.step > step),
    back: () => first((frame) => frame.step >= step - 1),
    seek: () => frames.findLastIndex((frame) => frame.time <= body.time),
    reset: () => 0,
  };
  index = moves[body.action]();
  [playing, speed, shownSince] = [body.action === "play", body.speed, performance.now()];
}
