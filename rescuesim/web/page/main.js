// Starts the page, and passes each new state of the server to its parts.
"use strict";

class Page {
  constructor(server, setting) {
    Object.assign(this, { server, setting, state: null, pending: 0, awaited: -1 });
    Object.assign(this, { card: new Card(this), named: new NamedPlans(this) });
    this.describeScenario();
    this.map = setting.map && new WhatIfMap(this);
    this.connect();
    server.follow((state) => this.show(state), (error) => this.complain(error.message, true));
  }

  describeScenario() {
    const { scenario, assumed, stresses, map, has_calls } = this.setting;
    document.title = `What if? ${scenario.name}`;
    byId("title").textContent = scenario.name;
    byId("credits").textContent = [...scenario.credits, map?.backdrop].filter(Boolean).join(" · ");
    byId("assumed").append(...assumed.map((line) => element("li", {}, line)));
    byId("stress").append(element("option", { value: "" }, "none"),
      ...stresses.map(([value, words]) => element("option", { value }, words ? `${value}: ${words}` : value)));
    byId("demand-label").hidden = !has_calls;
    byId("map").hidden = byId("legend").hidden = !map;
    byId("no-map").hidden = Boolean(map);
  }

  connect() {
    const edit = (body) => () => this.edit(body);
    byId("undo").onclick = edit({ do: "undo" });
    byId("redo").onclick = edit({ do: "redo" });
    byId("reset").onclick = edit({ do: "open", name: this.setting.today });
    for (const [id, order] of [["suggest", "suggest"], ["optimize", "optimize"], ["stop-search", "stop"]]) {
      byId(id).onclick = () => this.order("search", { do: order });
    }
    byId("station").onchange = ({ target }) => (target.value ? this.card.open({ site: target.value }) : this.card.close());
    byId("demand").oninput = () => this.showDemand();
    byId("stress").onchange = byId("demand").onchange = () =>
      this.edit({ do: "conditions", conditions: { stress: byId("stress").value, demand: byId("demand").value / 100 } });
    byId("colouring").onchange = ({ target }) => this.server.chooseLayer(target.selectedIndex);
    byId("colouring").selectedIndex = 0;
    byId("show-about").onclick = () => byId("about-dialog").showModal();
    byId("problem").lastChild.onclick = () => this.complain("");
    for (const own of document.querySelectorAll(".dismiss")) own.onclick = () => own.closest("dialog").close();
    document.addEventListener("keydown", (event) => this.key(event));
  }

  key(event) {
    if (document.querySelector("dialog[open]")) return;
    if (event.key === "Escape") {
      this.map?.letGo();
      this.card.close();
      this.complain("");
    }
    const step = { z: event.shiftKey ? "redo" : "undo", y: "redo" }[event.key.toLowerCase()];
    if (!step || !(event.ctrlKey || event.metaKey) || event.target.matches("input:not([type=range])")) return;
    event.preventDefault();
    byId(step).click();
  }

  /** Whether the server took an order. Until its effect shows, the old figures are dimmed. */
  async order(kind, body) {
    this.complain("");
    this.pending += 1;
    if (typeof body.to === "object") byId("building").hidden = false;
    this.showBusy();
    const answer = await this.server.order(kind, body).catch((error) => this.complain(error.message));
    this.pending -= 1;
    if (!this.pending) byId("building").hidden = true;
    this.awaited = answer?.version ?? this.awaited;
    if (!answer) byId("card").signature = null; // a menu may show what was refused
    if (!answer) this.show(this.state);
    this.showBusy();
    return Boolean(answer);
  }

  edit(body) {
    return this.order("edit", body);
  }

  editPost(what, { count, ...post }, more = {}) {
    return this.edit({ do: what, post, ...more });
  }

  /** A problem that is `passing` goes by itself once the server answers again. */
  complain(words, passing = false) {
    if (this.named.dialog.open) this.named.tell(words, true);
    else Object.assign(byId("problem"), { hidden: !words }).firstChild.textContent = sentence(words);
    this.passing = passing;
  }

  show(state) {
    if (state.run_id !== this.setting.run_id) return location.reload(); // the server was restarted
    if (this.passing) this.complain("");
    this.state = state;
    const added = state.new_sites.map((site) => ({ ...site, hosts: this.setting.vehicles }));
    this.sites = new Map([...this.setting.sites, ...added].map((site) => [site.id, site]));
    render(byId("station"), [state.posts, state.closed], () =>
      [["", "choose…"], ...this.siteChoices()].map(([value, words]) => element("option", { value }, words)));
    byId("undo").disabled = !state.can_undo;
    byId("redo").disabled = !state.can_redo;
    byId("reset").disabled = state.unchanged && !state.closed.length && !state.posts.some((post) => post.pinned);
    if (!this.pending && state.version >= this.awaited) this.showConditions(state.conditions);
    showResult(state, this.setting);
    showSearch(state);
    this.map?.show(state);
    this.card.show();
    this.named.show();
    this.showBusy();
  }

  showConditions({ stress, demand }) {
    if (byId("stress").value !== stress) byId("stress").value = stress;
    byId("stress").className = stress && "chosen";
    if (!byId("demand").matches(":active")) byId("demand").value = 100 * demand;
    this.showDemand();
  }

  showDemand() {
    const { value } = byId("demand");
    Object.assign(byId("demand-shown"), { textContent: `${value} %`, className: value === "100" ? "" : "changed" });
    byId("demand").ariaValueText = `${value} %`;
  }

  /** `data-done` counts the replications behind the figures, and `data-finished` marks the last. */
  showBusy() {
    const { body } = document;
    const busy = this.pending > 0 || !this.state || this.state.version < this.awaited;
    body.toggleAttribute("data-busy", busy);
    body.toggleAttribute("data-finished", !busy && this.state.result.finished);
    body.dataset.done = busy ? 0 : this.state.result.done;
  }

  postsAt(site) {
    return this.state.posts.filter((post) => post.site === site).sort((a, b) =>
      a.vehicle.localeCompare(b.vehicle) || b.pinned - a.pinned || a.shift.localeCompare(b.shift));
  }

  name(site) {
    return this.sites.get(site)?.name ?? site;
  }

  hosts(site, vehicle) {
    return this.sites.get(site).hosts.includes(vehicle) && !this.state.closed.includes(site);
  }

  /** A site's name, and what stands there. */
  describe(site) {
    const counts = new Map();
    for (const { vehicle, count } of this.postsAt(site)) counts.set(vehicle, (counts.get(vehicle) ?? 0) + count);
    const held = [...counts].map(([vehicle, count]) => `${count} × ${vehicle}`).join(", ");
    return `${this.name(site)}: ${held || (this.state.closed.includes(site) ? "closed" : "empty")}`;
  }

  /** Every site as [id, words], by name. */
  siteChoices() {
    const choices = [...this.sites.keys()].map((id) => [id, this.describe(id)]);
    return choices.sort((a, b) => a[1].localeCompare(b[1], undefined, { numeric: true }));
  }
}

let page;
{
  const server = new Server();
  server.fetch("/api/setting").then((response) => response.json()).then(
    (setting) => (page = new Page(server, setting)),
    (error) => (Object.assign(byId("problem"), { hidden: false }).firstChild.textContent = error.message));
}
