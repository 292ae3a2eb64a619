// The card of one site, or of a place for a new one. It can make every change that a drag can.
"use strict";

class Card {
  static MOST_LINES = 6; // of vehicles that are alike

  constructor(page) {
    Object.assign(this, { page, node: byId("card"), subject: null, moving: null });
  }

  /** `subject` is { site } or { xy }. */
  open(subject, takeFocus = false) {
    const { map } = this.page;
    Object.assign(this, { subject, moving: null, opener: document.activeElement });
    map?.reveal(subject.site);
    const xy = subject.xy ?? map?.fleets.sites.get(subject.site)?.xy;
    this.show();
    const hidden = xy && (map.view.width - map.view.pixel(xy)[0] - 24) * map.view.magnify < this.node.offsetWidth;
    this.node.classList.toggle("left", Boolean(hidden)); // clear of its subject
    if (takeFocus) this.node.querySelector(".group :is(button, select, input)").focus();
  }

  close() {
    if (this.node.contains(document.activeElement)) {
      (this.opener?.isConnected && !this.node.contains(this.opener) ? this.opener : byId("station")).focus();
    }
    this.subject = null;
    this.show();
  }

  show() {
    const { page, subject, node } = this;
    if (subject?.site && !page.sites.has(subject.site)) return this.close();
    node.hidden = !subject;
    byId("station").value = subject?.site ?? "";
    page.map?.redraw();
    const data = [subject, this.moving, page.state.posts, page.state.closed];
    render(node, data, () => (!subject ? [] : subject.xy ? this.newSite(subject.xy) : this.site(subject.site)));
  }

  head(title) {
    const dismiss = button("×", "dismiss", () => this.close(), { ariaLabel: "Dismiss this card" });
    return element("header", {}, element("h2", { id: "card-title" }, title), dismiss);
  }

  site(site) {
    const { page } = this;
    const [{ name, hosts }, posts] = [page.sites.get(site), page.postsAt(site)];
    if (page.state.closed.includes(site)) {
      const reopen = button("Reopen", "close", () => page.edit({ do: "reopen", site }));
      return [this.head(name), group(element("span", {}, "This station is closed."), reopen)];
    }
    const lines = posts.flatMap((post) =>
      post.count > Card.MOST_LINES ? [[post, `one of ${post.count} × `]] : Array(post.count).fill([post, ""]));
    const add = (vehicle) => button(`Add ${vehicle}`, `add ${vehicle}`, () => page.edit({ do: "add", vehicle, to: site }));
    const close = (words, keep_vehicles) =>
      button(words, keep_vehicles ? "rehouse" : "close", () => page.edit({ do: "close", site, keep_vehicles }));
    return [
      this.head(name),
      ...lines.map(([post, before], line) => this.vehicle(post, before, line)),
      group(...hosts.map(add), !posts.length && close("Rule this site out", false)),
      posts.length && group(
        element("p", {}, "Close this station, and"), close("move its vehicles nearby", true), close("remove them", false)),
    ];
  }

  vehicle(post, before, line) {
    const { page } = this;
    const words = before + post.vehicle + (post.crew ? `, crew ${post.crew}` : "");
    const action = (name, key, onclick, more) =>
      button(name, `${key} ${line}`, onclick, { ariaLabel: `${name} ${words} ${line + 1}`, ...more });
    const shifts = [...new Set([...page.setting.shifts, post.shift])].filter(Boolean);
    const shift = shifts.length && menu([["", "its usual hours"], ...shifts.map((name) => [name, name])], {
      key: `shift ${line}`, value: post.shift, onchange: () => page.editPost("shift", post, { shift: shift.value }) });
    const choose = () => {
      this.moving = this.moving === line ? null : line;
      this.show();
      this.node.querySelector(".destination")?.focus();
    };
    return group(
      element("span", {}, words),
      action("Move…", "move", choose, { ariaExpanded: this.moving === line }),
      action("Pin", "pin", () => page.editPost("pin", post, { pinned: !post.pinned }), { ariaPressed: post.pinned }),
      action("Remove", "remove", () => page.editPost("remove", post)),
      shift && element("label", {}, "Shift", shift),
      ...(this.moving === line ? this.destination(post, line) : []),
    );
  }

  destination(post, line) {
    const { page } = this;
    const sites = page.siteChoices().filter(([id]) => id !== post.site && page.hosts(id, post.vehicle));
    if (!sites.length) return [element("p", {}, "No other site can host it.")];
    const to = menu(sites, { key: "to", className: "destination", ariaLabel: "To site" });
    const move = () => {
      this.moving = null;
      page.editPost("move", post, { to: to.value }).then(() => this.show());
    };
    return [element("p"), to, button("Move there", `move ${line}`, move, { className: "primary" })];
  }

  newSite([x, y]) {
    const { page } = this;
    const apart = ({ site }) => {
      const xy = page.map.fleets.sites.get(site)?.xy;
      return xy ? Math.hypot(xy[0] - x, xy[1] - y) : Infinity;
    };
    const posts = page.state.posts.toSorted((a, b) => apart(a) - apart(b));
    const name = element("input", { key: "name", maxLength: 60, placeholder: "optional", autocomplete: "off" });
    const source = menu([
      ...page.setting.vehicles.map((vehicle, i) => [-1 - i, `one more ${vehicle}`]),
      ...posts.map((post, i) => [i, `${post.vehicle}${post.shift && ` (${post.shift})`} from ${page.name(post.site)}`]),
    ], { key: "source" });
    const confirm = (event) => {
      event.preventDefault(); // or Enter would also press whatever gets the focus next
      const [to, i] = [{ x, y, name: name.value.trim() || null }, Number(source.value)];
      const added = { do: "add", vehicle: page.setting.vehicles[-1 - i], to };
      this.close(); // now, since a second press would make a second site
      if (i < 0) page.edit(added);
      else page.editPost("move", posts[i], { to });
    };
    name.addEventListener("keydown", (event) => event.key === "Enter" && confirm(event));
    return [
      this.head("A new site here"),
      group(element("label", {}, "Name", name), element("label", {}, "With", source),
        element("p", { className: "note" }, "It is assumed to cost and hold what a typical site does." +
          (page.setting.has_matrix ? " It gets the travel times of the nearest zone." : "")),
        button("Try it", "try", confirm, { className: "primary" })),
    ];
  }
}
