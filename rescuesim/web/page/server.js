// Talks to the server, which holds the plans and works out every figure.
"use strict";

class Server {
  static GONE = "The server does not answer. Start rescuesim serve again; your plans are kept.";

  constructor() {
    Object.assign(this, { layer: 0, version: -1, orders: Promise.resolve() });
  }

  /** A response, or an error that holds the server's own words. */
  async fetch(path, options) {
    const response = await fetch(path, options).catch((error) => {
      throw error.name === "AbortError" ? error : new Error(Server.GONE);
    });
    if (!response.ok) throw new Error((await response.json()).error);
    return response;
  }

  /** Orders are sent one after another, so that they arrive in the order of the user's actions. */
  order(kind, body) {
    const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
    const sent = this.orders.then(() => this.fetch(`/api/${kind}`, options));
    this.orders = sent.catch(() => {});
    return sent.then((response) => response.json());
  }

  /** Call `show` with the state now and after every change, and `fail` while there is none. */
  async follow(show, fail) {
    for (;;) {
      this.waiting = new AbortController();
      const { signal } = this.waiting;
      const state = await this.fetch(`/api/state?after=${this.version}&layer=${this.layer}`, { signal })
        .then((response) => response.json())
        .catch((error) => void (signal.aborted || fail(error)));
      this.version = signal.aborted ? -1 : state?.version ?? -1;
      if (state) show(state);
      else if (!signal.aborted) await new Promise((done) => setTimeout(done, 1500));
    }
  }

  chooseLayer(layer) {
    this.layer = layer;
    this.waiting.abort();
  }

  /** Save a file of the named plan, or with no name of the one on the map. */
  async download(file, name) {
    const query = name === null ? "" : `?${new URLSearchParams({ plan: name })}`;
    const href = URL.createObjectURL(await (await this.fetch(`/download/${file}${query}`)).blob());
    const stem = (name ?? "what-if").replace(/[^\p{L}\p{N}_-]+/gu, "-").replace(/^-|-$/g, "") || "plan";
    element("a", { href, download: file === "plan.csv" ? `${stem}.csv` : `${stem}-${file}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }
}

/** Fill a node anew if its data has changed. The focus stays with the control of the same key. */
function render(node, data, build) {
  const signature = JSON.stringify(data);
  if (node.signature === signature) return;
  const focused = node.contains(document.activeElement) && document.activeElement;
  node.signature = signature;
  node.replaceChildren(...build().filter(Boolean));
  if (!focused || focused === node) return;
  const same = focused.key && [...node.querySelectorAll("*")].find((own) => own.key === focused.key);
  (same || node.closest("[tabindex], dialog"))?.focus();
}

const button = (words, key, onclick, more = {}) => element("button", { key, onclick, ...more }, words);
const group = (...children) => element("div", { className: "group" }, ...children.filter(Boolean));
const list = (lines, className = "") => element("ul", { className }, ...lines.map((line) => element("li", {}, line)));
const sentence = (words) => words.charAt(0).toUpperCase() + words.slice(1);

/** A select of [value, words]. */
function menu(choices, properties) {
  const select = element("select", {}, ...choices.map(([value, words]) => element("option", { value }, words)));
  return Object.assign(select, properties);
}
