// The side panel: why the chosen port or bridge is as it is, its BPDUs and its timers.

import { get, Refusal } from "./api.js";
import { byId, element, fill, sentence } from "./dom.js";

async function orRefusal(fetching) {
  try {
    return await fetching;
  } catch (error) {
    if (error instanceof Refusal) return { sentences: [error.message] };
    throw error;
  }
}

export const fetchPath = (from, to) => orRefusal(get("path", { from: from.name, to: to.name }));

export async function fetchDetails(node, port) {
  if (node.kind !== "bridge" && node.tree === null) return { sentences: [describeOther(node)] };
  const query = { bridge: node.name, port: port?.number, tree: node.tree };
  const both = Promise.all([get("explain", query), port && get("bpdus", query)]);
  return orRefusal(both.then(([{ sentences }, bpdus]) => ({ sentences, bpdus })));
}

function describeOther({ kind, name }) {
  if (kind === "host") return `${name} is a host. Choose another to see the path between them.`;
  if (kind === "hub") return "A hub joins these ports into one shared segment.";
  return (
    "This controller does not run this bridge, and knows it only by its BPDUs. " +
    "Click a port that faces it to read them."
  );
}

// Lets a bridge ID wrap between its priority and its address.
const breakable = (value) => value.split(/(?<=\.)/).flatMap((part) => [part, element("wbr", [])]);

function fillTable(id, rows) {
  byId(id).hidden = !rows.length;
  fill(byId(id).tBodies[0], rows, ([heading, ...values]) =>
    element("tr", [element("th", heading), ...values.map((value) => element("td", breakable(value)))]),
  );
}

// A BPDU's own `title`, `sentences` and `fields` fit here too.
export function showDetails({ title = "", sentences = [], bpdus, fields: own = [] }) {
  byId("title").textContent = title && `BPDU ${title}`;
  fill(byId("sentences"), sentences, (text) => sentence("p", text));
  fillTable("fields", own);
  const [received, sent] = [new Map(bpdus?.received), new Map(bpdus?.sent)];
  const fields = [...new Set([...received.keys(), ...sent.keys()])];
  const rows = fields.map((field) => [field, received.get(field) ?? "", sent.get(field) ?? ""]);
  fillTable("bpdus", rows);
}

const VERDICTS = { same: "a repeat", notice: "", unread: "not read" };

// `concerns` picks the places, such as "s1:2", that are to be listed.
export function showMoment({ bpdus, timers, left_out: leftOut }, concerns, onBpdu) {
  const listed = bpdus
    .map(({ sender, receiver, title, label, verdict }, index) => ({ sender, receiver, title, label, verdict, index }))
    .filter(({ sender, receiver }) => concerns(sender) || (receiver && concerns(receiver)))
    .sort((a, b) => !a.receiver - !b.receiver);
  byId("arrivals").hidden = !listed.length;
  fill(byId("crossings"), listed, ({ title, label, verdict, index }) => {
    const tag = element("span", label, { className: `bpdu ${verdict}` });
    const parts = [element("span", title), tag, element("small", VERDICTS[verdict] ?? verdict)];
    return element("button", parts, { onclick: () => onBpdu(index) });
  });
  const running = timers.filter(({ bridge, port }) => concerns(`${bridge}:${port}`));
  fillTable("timers", running.map(({ title, name, seconds }) => [title, name, `${seconds} s`]));
  byId("more").textContent = leftOut ? `Choose a bridge to see ${leftOut} more BPDUs and timers.` : "";
}
