// BPDUs and timers, laid over the graph in the drawing's own coordinates.

import { element } from "./dom.js";

const CROSSING_MS = 550;
const SHORT_OF_PORT = 42; // where a BPDU comes to rest
const GAP = 4; // between a BPDU and its line, which must stay free to be clicked
const [CHARACTER, HEIGHT] = [7, 16]; // of a label, as in page.css
const TOO_SMALL = 0.3;

const distance = ([x, y], [toX, toY]) => Math.hypot(toX - x, toY - y);
const lengthOf = (points) => points.slice(1).reduce((sum, to, n) => sum + distance(points[n], to), 0);

// To the right of the line, so that the two directions pass each other, and beyond `place` others.
function pointAt(points, along, [width, height], place) {
  for (let n = 1; ; n++) {
    const [[x, y], [toX, toY], length] = [points[n - 1], points[n], distance(points[n - 1], points[n])];
    if (along <= length || n === points.length - 1) {
      const [dx, dy] = [(toX - x) / (length || 1), (toY - y) / (length || 1)];
      const aside = GAP + (Math.abs(dy) * width + Math.abs(dx) * height) * (place + 0.5);
      return [x + dx * along - dy * aside, y + dy * along + dx * aside];
    }
    along -= length;
  }
}

// Through a hub, it is the sender's line and then the receiver's.
function wayOf({ sender, receiver }, lines) {
  const away = (end) => {
    const line = lines.get(`port ${end}`);
    return line && (line.source === `port ${end}` ? line.points : line.points.toReversed());
  };
  const first = away(sender);
  if (!first || !receiver || lines.get(`port ${sender}`) === lines.get(`port ${receiver}`)) return first;
  return [...first, ...(away(receiver) ?? []).toReversed()];
}

export class Overlay {
  root = element("div", [], { id: "overlay" });
  #bpdus = element("div", []);
  #timers = element("div", []);
  #shown = "";
  #onBpdu;

  constructor(onBpdu) {
    this.#onBpdu = onBpdu;
    this.root.append(this.#timers, this.#bpdus);
  }

  follow(zoom, pan) {
    this.root.style.transform = `translate(${pan.x}px, ${pan.y}px) scale(${zoom})`;
    this.root.hidden = zoom < TOO_SMALL;
  }

  show(drawing, { bpdus, timers, step, speed }, chosen) {
    this.#showTimers(drawing, timers);
    const moment = JSON.stringify([step, bpdus]);
    const key = moment + JSON.stringify(drawing.lines.map(({ points }) => points));
    // When only the drawing has changed, they do not cross again.
    if (key !== this.#shown) this.#showBpdus(drawing, bpdus, !this.#shown.startsWith(moment) && speed);
    this.#shown = key;
    [...this.#bpdus.children].forEach((tag, n) => tag.classList.toggle("chosen", n === chosen));
  }

  // A port has room for one, and the server lists the most telling first.
  #showTimers(drawing, timers) {
    const ports = new Map(drawing.ports.map((port) => [port.id, port]));
    const tags = timers.flatMap(({ bridge, port: number, name, seconds, kind }) => {
      const port = kind !== "other" && ports.get(`port ${bridge}:${number}`);
      if (!port) return [];
      ports.delete(port.id);
      const tag = element("span", `${seconds}`, { className: `timer ${kind}`, title: name });
      tag.style.translate = `${port.x + port.width / 2 - 4}px ${port.y - port.height / 2 - 3}px`;
      return tag;
    });
    this.#timers.replaceChildren(...tags);
  }

  #showBpdus(drawing, bpdus, speed) {
    const lines = new Map(drawing.lines.flatMap((line) => [[line.source, line], [line.target, line]]));
    const ahead = new Map();
    const tags = bpdus.map((bpdu, index) => {
      const tag = element("span", bpdu.receiver ? bpdu.label : [], {
        className: `bpdu ${bpdu.verdict} ${bpdu.receiver ? "" : "to-host"}`,
        title: bpdu.title,
        // Kept from the graph below, where it could cut a link.
        onpointerdown: (event) => (event.stopPropagation(), event.preventDefault(), this.#onBpdu(index)),
      });
      tag.addEventListener("touchstart", (event) => event.stopPropagation(), { passive: true });
      const way = wayOf(bpdu, lines);
      if (!way) return Object.assign(tag, { hidden: true });
      const [length, queue] = [lengthOf(way), bpdu.receiver ?? bpdu.title];
      const place = ahead.get(queue) ?? 0;
      ahead.set(queue, place + 1);
      const whole = bpdu.receiver && bpdu.verdict !== "lost";
      const rest = whole ? Math.max(length / 2, length - SHORT_OF_PORT) : length * 0.43;
      const size = [CHARACTER * (tag.textContent.length + 1.5), HEIGHT];
      const frames = Array.from({ length: 13 }, (_, n) => {
        const [x, y] = pointAt(way, (rest * n) / 12, size, place);
        return { translate: `${x}px ${y}px` };
      });
      Object.assign(tag.style, frames.at(-1));
      if (speed && !matchMedia("(prefers-reduced-motion)").matches) tag.animate(frames, CROSSING_MS / speed);
      return tag;
    });
    this.#bpdus.replaceChildren(...tags);
  }
}
