// A bridge's command line. The server keeps no session, so each bridge's context is kept here.

import { send } from "./api.js";
import { byId, element } from "./dom.js";

const LINES_KEPT = 500;

const sharedStart = (words) =>
  words.reduce((shared, word) => {
    while (!word.startsWith(shared)) shared = shared.slice(0, -1);
    return shared;
  });

export class Terminal {
  #sessions = new Map();
  #session;
  #history = [];
  #recalled = 0;
  #queue = Promise.resolve();
  #handlers;

  constructor(handlers) {
    this.#handlers = handlers;
    byId("close").onclick = () => this.close();
    byId("screen").onclick = () => getSelection().isCollapsed && byId("line").focus();
    byId("line").onkeydown = (event) => this.#onKey(event);
    byId("line").onpaste = (event) => {
      const lines = (byId("line").value + event.clipboardData.getData("text")).split(/\r?\n/);
      if (lines.length === 1) return;
      event.preventDefault();
      this.#enter(lines.at(-1) ? lines : lines.slice(0, -1));
    };
  }

  open(bridge) {
    if (!this.#sessions.has(bridge)) {
      const session = { bridge, context: null, prompt: "", output: element("div", []) };
      this.#sessions.set(bridge, session);
      this.#inTurn(session, () => this.#run(session, ""));
    }
    this.#session = this.#sessions.get(bridge);
    byId("terminal").hidden = false;
    this.#show();
    byId("line").focus({ preventScroll: true });
  }

  close() {
    byId("terminal").hidden = true;
  }

  #show() {
    const { bridge, prompt, output } = this.#session;
    byId("device").textContent = `Command line of ${bridge}`;
    byId("prompt").textContent = prompt;
    if (byId("output").firstChild !== output) byId("output").replaceChildren(output);
    byId("screen").scrollTop = byId("screen").scrollHeight;
  }

  #print({ output }, text, className = "") {
    if (text) output.append(element("pre", text, { className }));
    while (output.children.length > LINES_KEPT) output.firstChild.remove();
  }

  // Each line needs the context that the one before it leaves.
  #inTurn(session, work) {
    this.#queue = this.#queue
      .then(work)
      .catch((error) => this.#print(session, this.#handlers.adviceFor(error), "error"))
      .then(() => this.#show());
  }

  #post({ bridge, context }, action, line) {
    return send("POST", `bridges/${encodeURIComponent(bridge)}/${action}`, { line, context });
  }

  async #run(session, line) {
    this.#print(session, session.prompt + line);
    const { output, prompt, context, ok } = await this.#post(session, "command", line);
    this.#print(session, output, ok ? "" : "error");
    Object.assign(session, { prompt, context });
    if (!prompt) {
      this.#sessions.delete(session.bridge);
      this.close();
    }
    this.#handlers.onCommand();
    return ok && prompt;
  }

  // Stops at the first error, since the lines after it could act in the wrong view.
  #enter(lines) {
    const session = this.#session;
    byId("line").value = "";
    this.#history.push(...lines.filter(Boolean));
    this.#recalled = this.#history.length;
    this.#inTurn(session, async () => {
      for (const [index, line] of lines.entries()) {
        if (await this.#run(session, line)) continue;
        if (index < lines.length - 1) this.#print(session, "The other lines were not run.", "error");
        return;
      }
    });
  }

  async #complete(session, line) {
    const { completions } = await this.#post(session, "complete", line);
    const words = completions.map(([word]) => word).filter((word) => !word.startsWith("<"));
    if (!words.length || byId("line").value !== line) return;
    const start = line.lastIndexOf(" ") + 1;
    const shared = sharedStart(words) + (words.length === 1 ? " " : "");
    if (start + shared.length > line.length) byId("line").value = line.slice(0, start) + shared;
    else this.#print(session, `${session.prompt}${line}\n  ${words.join("  ")}`);
  }

  #onKey(event) {
    const [session, line] = [this.#session, byId("line").value];
    const recall = (by) => {
      this.#recalled = Math.max(0, Math.min(this.#history.length, this.#recalled + by));
      byId("line").value = this.#history[this.#recalled] ?? "";
    };
    const act = {
      Enter: () => this.#enter([line]),
      "?": () => this.#inTurn(session, () => this.#run(session, `${line}?`)),
      // On an empty line, Tab still leads on to the rest of the page.
      Tab: line && (() => this.#inTurn(session, () => this.#complete(session, line))),
      ArrowUp: () => recall(-1),
      ArrowDown: () => recall(1),
      Escape: () => this.close(),
    }[event.key];
    if (!act || event.isComposing) return;
    event.preventDefault();
    act();
  }
}
