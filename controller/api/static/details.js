// The side panel: why the chosen port or bridge is as it is, its last BPDUs, and the event log.

import { get, Refusal } from "./api.js";
import { byId, element, fill } from "./dom.js";

export async function fetchDetails(node, port) {
  if (node.kind !== "bridge" && node.tree === null) return { sentences: [describeOther(node)] };
  const query = { bridge: node.name, port: port?.number, tree: node.tree };
  try {
    const [{ sentences }, bpdus] = await Promise.all([
      get("explain", query),
      port && get("bpdus", query),
    ]);
    return { sentences, bpdus };
  } catch (error) {
    if (error instanceof Refusal) return { sentences: [error.message] };
    throw error;
  }
}

function describeOther({ kind, name }) {
  if (kind === "host") return `${name} is a host.`;
  if (kind === "hub") return "A hub joins these ports into one shared segment.";
  return (
    "This controller does not run this bridge, and knows it only by its BPDUs. " +
    "Click a port that faces it to read them."
  );
}

const withCode = (sentence) =>
  sentence.split("`").map((part, index) => (index % 2 ? element("code", part) : part));

// Lets a bridge ID wrap between its priority and its address.
const breakable = (value) => value.split(/(?<=\.)/).flatMap((part) => [part, element("wbr", [])]);

export function showDetails({ sentences = [], bpdus }) {
  fill(byId("sentences"), sentences, (sentence) => element("p", withCode(sentence)));
  const [received, sent] = [new Map(bpdus?.received), new Map(bpdus?.sent)];
  const fields = [...new Set([...received.keys(), ...sent.keys()])];
  const rows = fields.map((field) => [field, received.get(field) ?? "", sent.get(field) ?? ""]);
  byId("bpdus").hidden = !rows.length;
  fill(byId("bpdus").tBodies[0], rows, ([field, ...values]) =>
    element("tr", [element("th", field), ...values.map((value) => element("td", breakable(value)))]),
  );
}

// A live controller's clock starts nowhere in particular, so its events get the time of day.
export function showEvents(events, status) {
  const stamp = (time) =>
    status.playback
      ? `${time.toFixed(3)} s`
      : new Date(Date.now() - (status.time - time) * 1000).toLocaleTimeString();
  fill(byId("events"), events.reverse(), ({ time, kind, text }) =>
    element("li", [element("time", stamp(time)), element("span", text)], { className: kind }),
  );
}
