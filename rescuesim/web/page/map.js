// The report's map, on which vehicles can be dragged and sites chosen by pointer or by keys.
"use strict";

// The report's sea is too like the blue of a zone that gains a little.
Object.assign(Terrain, { SEA: "#f9fbfd", LAND: "#ebebe7", NO_VALUE: "#ebebe7" });
// Empty sites are where vehicles are dropped, so they must be seen from the back of a room.
Symbols.SITE = { size: 4.2, rim: INK };

class WhatIfMap extends PlanMap {
  static GRASP = 16; // pixels within which a press takes a vehicle
  static SNAP = 24; // and a drop takes a site
  static SLIP = 5; // that a click may move
  static BLUE = "#00609a";

  constructor(page) {
    super(page.setting.map, { current: { fleet: [], moves: [] }, watch() {} }, null);
    Object.assign(this, { page, colours: [], ownSites: this.map.sites, handles: new Map(), drag: null });
    // Where dots are all that shows the zones, they must not vanish behind the vehicles.
    if (!this.terrain.outlines.some(Boolean)) Terrain.LARGEST_DOT = 20;
    const { box } = Object.assign(this.view, { margin: 44, fineness: 1 }); // no site under the buttons
    box.addEventListener("pointerdown", (event) => this.press(event), true);
    box.addEventListener("pointermove", (event) => this.pull(event));
    box.addEventListener("pointerup", (event) => this.release(event));
    box.addEventListener("pointercancel", () => this.letGo());
    box.addEventListener("keydown", (event) => this.key(event), true);
    box.addEventListener("wheel", () => box.focus({ preventScroll: true }), true); // nothing else scrolls
  }

  show(state) {
    const { fleet, moves, new_sites, layer, closed, posts, unchanged } = state;
    const signature = JSON.stringify([posts, new_sites, closed, layer]);
    if (signature === this.signature) return;
    this.map.sites = [...this.ownSites, ...new_sites];
    this.fleets.sites = new Map(this.map.sites.map((site) => [site.id, site]));
    this.plans.current = { fleet, moves };
    Object.assign(this, { signature, layer, ofChange: !unchanged && layer?.breaks[0] < 0 });
    this.buildHandles();
    this.refresh();
  }

  /** Zones in a colour of loss are hatched if that is clear, so that no colour has to be told from another. */
  get losers() {
    if (!this.ofChange) return [];
    const { value, low, high } = this.values;
    const worse = this.layer.unit === "min" ? (z) => low[z] > 0 : (z) => high[z] < 0;
    return [...this.map.zones.keys()].filter((z) => worse(z) && Math.abs(value[z]) >= this.layer.breaks[3]);
  }

  legend() {
    const { layer, terrain, page } = this;
    const signed = (cut) => (this.ofChange && cut > 0 ? `+${cut}` : `${cut}`.replace("-", "−"));
    const band = (colour, i) => {
      const cell = element("i", {}, i < layer.breaks.length ? element("span", {}, signed(layer.breaks[i])) : "");
      cell.style.background = colour;
      return cell;
    };
    const title = layer && (this.ofChange ? `Change in ${layer.unit}` : `${page.state.unchanged ? "No change yet. Today" : "What if"} (${layer.unit})`);
    byId("bands").replaceChildren(...(layer ? [
      element("b", {}, title),
      element("div", { className: "ramp", role: "img", ariaLabel: layer.labels.join(", ") }, ...layer.colours.map(band)),
    ] : []));
    byId("symbols").replaceChildren(...[
      terrain.losers.length && [terrain.loserSymbol, "clearly worse"],
      this.ofChange && this.colours.includes(null) && [Symbols.swatch(Terrain.LAND), "no clear change"],
      page.state.posts.some((post) => post.pinned) && [(pen) => Symbols.pin(pen, 6, 16), "pinned"],
      page.state.closed.length && [Symbols.closed, "closed"],
      ...this.fleets.key(this.plans.current),
    ].filter(Boolean).map(PlanMap.entry));
  }

  /** A button over each site. Tab stops at one of them, and the arrow keys reach the others. */
  buildHandles() {
    const { handles, page } = this;
    for (const [id, handle] of handles) {
      if (!this.fleets.sites.has(id) && handles.delete(id)) handle.remove();
    }
    for (const { id } of this.map.sites) {
      if (!handles.has(id)) {
        const onclick = (event) => event.detail || page.card.open({ site: id }, true);
        handles.set(id, element("button", { tabIndex: -1, onclick, onfocus: () => this.visit(id) }));
        handles.get(id).dataset.site = id;
        byId("handles").append(handles.get(id));
      }
      const className = page.postsAt(id).length ? "handle manned" : "handle";
      Object.assign(handles.get(id), { className, ariaLabel: page.describe(id) });
    }
    const all = [...handles.values()];
    if (!all.some((handle) => handle.tabIndex === 0)) (all.find((own) => own.matches(".manned")) ?? all[0]).tabIndex = 0;
  }

  visit(id) {
    for (const [own, handle] of this.handles) handle.tabIndex = own === id ? 0 : -1;
    if (this.handles.get(id).matches(":focus-visible")) this.reveal(id);
    this.redraw();
  }

  reveal(id) {
    const site = this.fleets.sites.get(id);
    if (site && !this.view.sees(this.view.pixel(site.xy), 12)) this.view.centre(site.xy);
  }

  paint(ground) {
    super.paint(ground);
    const { view, page, drag } = this;
    if (!page?.state) return;
    const pen = byId("overlay").getContext("2d");
    const ring = (pixel, size, lineWidth = 3) => {
      pen.beginPath();
      pen.arc(...pixel, size, 0, 2 * Math.PI);
      Object.assign(pen, { strokeStyle: WhatIfMap.BLUE, lineWidth }).stroke();
    };
    for (const [id, handle] of this.handles) {
      const site = this.fleets.sites.get(id);
      const [x, y] = view.pixel(site.xy);
      // Out of sight, a button waits at the edge: focus on it must not scroll the map's box.
      const within = (at, most) => `${Math.min(Math.max(at, 0), most) * view.magnify}px`;
      Object.assign(handle.style, { left: within(x, view.width), top: within(y, view.height) });
      handle.style.pointerEvents = view.sees([x, y]) ? "" : "none";
      if (page.state.closed.includes(id)) Symbols.closed(pen, x, y);
      if (page.postsAt(id).some((post) => post.pinned)) Symbols.pin(pen, x + 6, y - 6);
      if (drag?.moved && page.hosts(id, drag.post.vehicle)) ring([x, y], page.postsAt(id).length ? 12 : 8, 1.5);
      if (page.card.subject?.site === id) ring([x, y], 15);
      if (handle.matches(":focus-visible")) this.tag(pen, page.describe(id), [x, y]);
    }
    if (page.card.subject?.xy) for (const size of [2, 12]) ring(view.pixel(page.card.subject.xy), size);
    if (drag?.moved) {
      const site = this.landing();
      const end = site ? view.pixel(site.xy) : drag.pixel;
      ring(end, 15);
      if (site?.id !== drag.post.site) Symbols.arrow(pen, drag.from, end, INK);
      this.fleets.marker(pen, ...drag.pixel, { vehicle: drag.post.vehicle, count: 1 });
      this.tag(pen, site ? page.describe(site.id) : "A new site here", end);
    }
  }

  /** Words on a dark plate over a pixel, which stand out from the names on the map. */
  tag(pen, words, [x, y]) {
    pen.font = `700 12px ${FONT}`;
    const half = pen.measureText(words).width / 2 + 6;
    const [middle, level] = [Math.min(Math.max(x, half), this.view.width - half), y < 44 ? y + 30 : y - 30];
    Object.assign(pen, { fillStyle: INK }).fillRect(middle - half, level - 10, 2 * half, 20);
    Symbols.text(pen, words, middle, level, "white", 12);
  }

  /** The nearest of some things with pixels, if any lies within reach. */
  nearest(things, [x, y], reach) {
    const apart = ({ pixel }) => Math.hypot(pixel[0] - x, pixel[1] - y);
    return things.filter((thing) => apart(thing) <= reach).sort((a, b) => apart(a) - apart(b))[0];
  }

  get sitesInPixels() {
    return this.map.sites.map((site) => ({ ...site, pixel: this.view.pixel(site.xy) }));
  }

  /** The site that a drop would take. One that cannot host the vehicle yields to one that can. */
  landing() {
    const [{ pixel, post }, sites] = [this.drag, this.sitesInPixels];
    const able = sites.filter(({ id }) => this.page.hosts(id, post.vehicle));
    return this.nearest(able, pixel, WhatIfMap.SNAP) ?? this.nearest(sites, pixel, WhatIfMap.GRASP / 2);
  }

  press(event) {
    if (event.button || event.target.closest(".zoom")) return;
    const from = this.view.at(event);
    const places = this.fleets.targets.filter(({ site }) => site).reverse(); // vehicles before their sites
    const { site, entry } = this.nearest(places, from, WhatIfMap.GRASP) ?? {};
    const posts = this.page.postsAt(site?.id).filter((post) => !entry || post.vehicle === entry.vehicle);
    const post = posts.findLast(({ pinned }) => !pinned) ?? posts[0];
    this.drag = null;
    this.pressed = event.isPrimary && { from, site };
    if (!post || !event.isPrimary) return;
    this.drag = { post, from, pixel: from };
    event.stopPropagation(); // or the map would pan
    this.view.box.setPointerCapture(event.pointerId);
  }

  pull(event) {
    const { pressed, drag } = this;
    if (!pressed) return;
    const pixel = this.view.at(event);
    pressed.moved ||= Math.hypot(pixel[0] - pressed.from[0], pixel[1] - pressed.from[1]) > WhatIfMap.SLIP;
    if (!drag || !pressed.moved) return;
    if (!drag.moved) this.page.card.close();
    Object.assign(drag, { pixel, moved: true });
    this.view.box.classList.add("dragging");
    this.redraw();
  }

  release() {
    const { pressed, drag, page, view } = this;
    if (drag?.moved && view.sees(drag.pixel)) {
      const [site, [x, y]] = [this.landing(), view.point(drag.pixel)];
      if (site?.id !== drag.post.site) page.editPost("move", drag.post, { to: site?.id ?? { x, y } });
    } else if (pressed && !pressed.moved) {
      page.card.open(pressed.site ? { site: pressed.site.id } : { xy: view.point(pressed.from) });
    }
    this.letGo();
  }

  letGo() {
    this.drag = this.pressed = null;
    this.view.box.classList.remove("dragging");
    this.redraw();
  }

  key(event) {
    const { view } = this;
    if (event.key === "Enter" && event.target === view.box) {
      event.preventDefault();
      this.page.card.open({ xy: [view.x, view.y] }, true);
    }
    const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
    const from = this.fleets.sites.get(event.target.dataset.site);
    if (!way || !from) return;
    event.preventDefault();
    event.stopPropagation();
    const cost = ({ xy }) => {
      const [dx, dy] = [xy[0] - from.xy[0], xy[1] - from.xy[1]];
      const [ahead, aside] = [dx * way[0] + dy * way[1], Math.abs(dx * way[1] - dy * way[0])];
      return ahead > 0 ? ahead + 2 * aside : Infinity;
    };
    const [next] = this.map.sites.filter((site) => cost(site) < Infinity).sort((a, b) => cost(a) - cost(b));
    this.handles.get(next?.id)?.focus({ preventScroll: true });
  }
}

Symbols.closed = (pen, x, y) => {
  Symbols.shape(pen, "circle", x, y, 8, "white", Symbols.LOSS);
  Symbols.text(pen, "×", x, y, Symbols.LOSS, 16);
};

/** A pin whose point is at x, y. */
Symbols.pin = (pen, x, y) => {
  Object.assign(pen, { strokeStyle: INK, lineWidth: 1.6 }).stroke(pathOf([[x, y, x + 6, y - 8]]));
  Symbols.shape(pen, "circle", x + 6, y - 8, 4, "#f0b400", INK);
};
