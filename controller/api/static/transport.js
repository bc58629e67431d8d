// The controls for the simulator's time.

import { isRecorded } from "./api.js";
import { byId, element, fill } from "./dom.js";

// Rounded down, so that a step's time stands until the next.
export const seconds = (time) => `${(Math.floor(time * 1000 + 0.001) / 1000).toFixed(3)} s`;

export class Transport {
  #post;
  #playback;
  #queue = Promise.resolve();
  #target = null; // the time that the slider was dragged to, until it has been asked for
  #dragging = false;

  constructor(post) {
    this.#post = post;
    const buttons = { reset: "reset", back: "back", step: "forward", event: "step" };
    for (const [id, action] of Object.entries(buttons)) byId(id).onclick = () => this.#ask(action);
    byId("play").onclick = () => this.#ask(this.#playback.playing ? "pause" : "play");
    byId("speed").onchange = () => this.#ask(this.#playback.playing ? "play" : "pause");
    byId("ahead").onchange = ({ target }) => this.#ask("reset", { look_ahead: target.checked });
    byId("ahead").disabled = isRecorded;
    byId("time").oninput = ({ target }) => this.#seek(+target.value);
    byId("time").onpointerdown = () => (this.#dragging = true);
    for (const type of ["pointerup", "pointercancel"]) {
      addEventListener(type, () => (this.#dragging = false));
    }
    addEventListener("keydown", (event) => {
      const action = { ArrowLeft: "back", ArrowRight: "forward" }[event.key];
      const taken = event.altKey || event.metaKey || event.target.matches("input, select");
      if (action && this.#playback && !taken) this.#ask(action);
    });
  }

  pause() {
    if (this.#playback?.playing) this.#ask("pause");
  }

  // One at a time, or quick clicks could arrive out of order.
  #inTurn(request) {
    this.#queue = this.#queue.then(() => this.#post({ speed: +byId("speed").value, ...request() }));
  }

  #ask(action, more = {}) {
    this.#inTurn(() => ({ action, ...more }));
  }

  // A drag makes many of these, and only the newest matters.
  #seek(time) {
    const isWaiting = this.#target !== null;
    this.#target = Math.min(time, this.#playback.end);
    if (isWaiting) return;
    this.#inTurn(() => {
      const request = { action: "seek", time: this.#target };
      this.#target = null;
      return request;
    });
  }

  show({ playback, time }) {
    this.#playback = playback;
    byId("playback").hidden = !playback;
    if (!playback) return;
    byId("play").textContent = playback.playing ? "Pause" : "Play";
    byId("clock").textContent = `t = ${seconds(time)}`;
    byId("back").disabled = !playback.step;
    byId("ahead").checked = playback.look_ahead;
    if (!this.#dragging && this.#target === null) {
      Object.assign(byId("time"), { max: playback.end, value: time });
    }
    fill(byId("marks"), playback.marks, (mark) => {
      const title = `${seconds(mark.time)}: ${mark.text}`;
      return element("button", [], { title, ariaLabel: title, onclick: () => this.#seek(mark.time) });
    });
    playback.marks.forEach((mark, index) => {
      byId("marks").children[index].style.left = `${(100 * mark.time) / playback.end}%`;
    });
  }
}
