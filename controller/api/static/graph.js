// Shows the server's drawing with Cytoscape.js. The server has decided every size and place.

import { element } from "./dom.js";
import { showNames } from "./names.js";
import { Overlay } from "./overlay.js";
import cytoscape from "./vendor/cytoscape.js";

const INK = "#1c2430";
const GREY = "#8a94a3";
const FORWARDING = "#17724a";
const BLOCKED = "#b42318";
const OPENING = "#9a6700";
const PATH = "#b692f6";
const LARGEST_FIT = 1.5;
const LEGIBLE = 0.7; // the least zoom at which a bridge's own label can be read
const HOSTS_NAMED = 0.3; // below this, their tags would bury the bridges

const badge = (colour, fill) => ({ color: colour, "border-color": colour, "background-color": fill });
const dashes = (colour, width, pattern) => ({
  "line-color": colour,
  width,
  "line-style": "dashed",
  "line-dash-pattern": pattern,
});

const STYLE = {
  node: {
    shape: "round-rectangle",
    width: "data(width)",
    height: "data(height)",
    label: "data(text)",
    "font-family": "DejaVu Sans Mono, Menlo, Consolas, monospace",
    "font-size": 14,
    "min-zoomed-font-size": 3,
    "text-wrap": "wrap",
    "text-valign": "center",
    "line-height": 1.15,
    "border-width": 1.5,
    "z-index": 1,
    ...badge(INK, "#eef2f7"),
  },
  "node.foreign": { shape: "cut-rectangle", "border-style": "dashed", ...badge("#53389e", "#f4f0ff") },
  "node.root": { "border-width": 4, "font-weight": "bold" },
  "node.root.bridge": { color: "#fff", "background-color": "#1d3f72", "border-color": "#1d3f72" },
  "node.lost": { "border-style": "dotted", ...badge(GREY, "#fff") },
  "node.hub": { shape: "ellipse", "background-color": "#fff" },
  "node.host": { "font-size": 11, "border-width": 1, "border-color": GREY, "background-color": "#fff" },
  "node.port": { "font-size": 12, "font-weight": "bold", "z-index": 2, ...badge("#667085", "#fff") },
  "node.forwarding": badge(FORWARDING, "#e3f5ea"),
  "node.opening": badge(OPENING, "#fff3cd"),
  "node.blocked": { shape: "rectangle", ...badge(BLOCKED, BLOCKED), color: "#fff" },
  "node.down": { "border-style": "dotted" },
  "node.absent": { "border-width": 0, "background-color": "#eef0f3" },
  "node.identified": { "font-size": 10, "line-height": 1.05 },
  "node.tagged": { "text-opacity": 0 },
  "node.chosen": { "outline-width": 3, "outline-color": "#2e90fa", "outline-offset": 1 },
  "node.on-path": { "outline-width": 3, "outline-color": PATH, "outline-offset": 1 },
  edge: {
    "curve-style": "straight",
    "source-endpoint": "inside-to-node",
    "target-endpoint": "inside-to-node",
    "line-color": "#667085",
    width: 1.5,
  },
  "edge.bent": {
    "curve-style": "segments",
    "edge-distances": "node-position",
    "segment-weights": (edge) => edge.data("weights"),
    "segment-distances": (edge) => edge.data("distances"),
  },
  "edge.forwarding": { "line-color": FORWARDING, width: 3.5, "z-index": 2 },
  "edge.opening": dashes(OPENING, 3, [3, 3]),
  "edge.blocked": dashes(BLOCKED, 1.5, [7, 5]),
  "edge.down": dashes(GREY, 2, [2, 6]),
  "edge.absent": { "line-color": "#d5dae1" },
  "edge.costed": {
    label: "data(cost)",
    "font-size": 10,
    "min-zoomed-font-size": 5,
    "text-background-color": "#fff",
    "text-background-opacity": 1,
    "text-background-padding": 1,
  },
  "edge.on-path": { "underlay-color": PATH, "underlay-opacity": 0.7, "underlay-padding": 7 },
  "edge.hovered": { "underlay-color": "#2e90fa", "underlay-opacity": 0.3, "underlay-padding": 6 },
};

export class Graph {
  #view;
  #fitted = true; // until the user pans or zooms
  #shown = "";
  #drawing = { nodes: [], ports: [] };
  #chosen = "";
  #names = element("div", [], { id: "names" });
  #namesDue = false;
  #handlers;
  overlay;

  constructor(container, handlers) {
    const { onShape, onLine, canCut } = (this.#handlers = handlers);
    const view = (this.#view = cytoscape({
      container,
      style: Object.entries(STYLE).map(([selector, style]) => ({ selector, style })),
      autoungrabify: true,
      autounselectify: true,
      boxSelectionEnabled: false,
      maxZoom: 4,
    }));
    view.on("tap", "node", ({ target }) => onShape(target.id()));
    view.on("tap", "edge", ({ target }) => onLine(target.data("line")));
    view.on("mouseover mouseout", "node, edge", ({ target, type }) => {
      const active = type === "mouseover" && (target.isNode() || canCut());
      target.toggleClass("hovered", active);
      container.style.cursor = active ? "pointer" : "";
    });
    view.on("dragpan scrollzoom pinchzoom", () => (this.#fitted = false));
    view.on("resize", () => this.#fitted && this.fit());
    view.on("viewport resize", () => this.#nameSoon());
    this.overlay = new Overlay(handlers.onBpdu);
    view.on("viewport", () => this.overlay.follow(view.zoom(), view.pan()));
    container.append(this.#names, this.overlay.root);
    // Cytoscape.js notices this only after a while, and until then takes clicks at the old places.
    new ResizeObserver(() => view.resize()).observe(container);
  }

  // `path` has the IDs of the hosts and ports on it. `labelled`: with bridge IDs and costs.
  show(drawing, chosen, { path, labelled }) {
    const key = JSON.stringify([drawing, chosen, path, labelled]);
    if (key === this.#shown) return;
    [this.#shown, this.#drawing, this.#chosen] = [key, drawing, chosen];
    const costs = new Map(drawing.ports.map(({ id, cost }) => [id, labelled ? cost : null]));
    const wanted = [
      ...drawing.nodes.map((node) => {
        const id = (labelled && !node.lost && node.bridge_id?.split(/(?<=\.)/)) || [];
        const traits = [node.root && "root", node.lost && "lost", id.length && "identified"];
        return shape(node, [node.label, ...id, node.caption], [node.kind, ...traits]);
      }),
      ...drawing.ports.map((port) => shape(port, [port.label], ["port", port.look])),
      ...drawing.lines.map((line) => edge(line, costs)),
    ];
    const ids = new Set(wanted.map(({ data }) => data.id));
    this.#view.batch(() => {
      this.#view.elements().filter((old) => !ids.has(old.id())).remove();
      for (const item of wanted) {
        const old = this.#view.getElementById(item.data.id);
        const onPath = path.includes(item.data.source ?? item.data.id) && "on-path";
        const classes = [...item.classes, onPath, item.data.id === chosen && "chosen"].filter(Boolean);
        if (old.empty()) this.#view.add({ ...item, classes });
        else old.data(item.data).classes(classes).position(item.position);
      }
    });
    if (this.#fitted) this.fit();
    this.#nameSoon();
  }

  #nameSoon() {
    if (this.#namesDue) return;
    this.#namesDue = true;
    requestAnimationFrame(() => {
      this.#namesDue = false;
      this.#name();
    });
  }

  #name() {
    const view = this.#view;
    const [zoom, pan] = [view.zoom(), view.pan()];
    const [width, height] = [Math.floor(view.width()), Math.floor(view.height())];
    const visible = (shapes) =>
      shapes
        .map((each) => ({
          ...each,
          x: each.x * zoom + pan.x,
          y: each.y * zoom + pan.y,
          width: each.width * zoom,
          height: each.height * zoom,
        }))
        .filter(({ x, y }) => zoom < LEGIBLE && x >= 0 && x <= width && y >= 0 && y <= height);
    const rank = ({ id, kind, root, lost }) =>
      id === this.#chosen || root || lost ? 0 : kind === "host" ? 2 : 1;
    const nodes = visible(this.#drawing.nodes)
      .filter(({ kind }) => kind !== "hub" && (kind !== "host" || zoom >= HOSTS_NAMED))
      .sort((a, b) => rank(a) - rank(b) || a.y - b.y || a.x - b.x);
    const scene = { nodes, ports: visible(this.#drawing.ports), width, height };
    this.#handlers.onUnnamed(showNames(this.#names, scene, this.#handlers.onShape));
    view.nodes(".bridge, .foreign, .host").toggleClass("tagged", zoom < LEGIBLE);
  }

  // Leaves the view alone if the shape can be read where it is.
  reveal(id) {
    const [view, target] = [this.#view, this.#view.getElementById(id)];
    if (target.empty()) return;
    const { x1, y1, x2, y2 } = target.renderedBoundingBox();
    if (view.zoom() >= LEGIBLE && x1 >= 0 && y1 >= 0 && x2 <= view.width() && y2 <= view.height()) return;
    this.#fitted = false;
    view.zoom(Math.max(view.zoom(), 1)).center(target);
  }

  fit() {
    this.#fitted = true;
    this.#view.fit(undefined, 20);
    if (this.#view.zoom() > LARGEST_FIT) this.#view.zoom(LARGEST_FIT).center();
  }
}

function shape({ id, x, y, width, height }, lines, classes) {
  const text = lines.filter(Boolean).join("\n");
  return { data: { id, width, height, text }, position: { x, y }, classes };
}

// Cytoscape.js wants each bend as a share of the way along the straight line, and a distance off it.
function edge(line, costs) {
  const [x, y] = line.points[0];
  const [dx, dy] = [line.points.at(-1)[0] - x, line.points.at(-1)[1] - y];
  const length = Math.hypot(dx, dy);
  const bends = line.points.slice(1, -1).map(([px, py]) => [px - x, py - y]);
  const data = {
    id: `${line.source} to ${line.target}`,
    source: line.source,
    target: line.target,
    weights: bends.map(([bx, by]) => (bx * dx + by * dy) / length ** 2),
    distances: bends.map(([bx, by]) => (by * dx - bx * dy) / length),
    line,
    cost: costOf(line, costs),
  };
  return { data, classes: [line.look, bends.length && "bent", data.cost && "costed"] };
}

// Where the two ends differ, the left or upper one comes first.
function costOf({ source, target, points }, costs) {
  if (target.startsWith("host ")) return "";
  const [[x, y], [toX, toY]] = [points[0], points.at(-1)];
  const ends = (toY - y || toX - x) > 0 ? [source, target] : [target, source];
  return [...new Set(ends.map((end) => costs.get(end)).filter(Boolean))].join(" / ");
}
