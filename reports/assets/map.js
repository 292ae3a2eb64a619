// Puts the map together: what is drawn when, the legend, the scale bar and the pointer's hints.
"use strict";

class PlanMap {
  constructor(map, plans, day) {
    Object.assign(this, { map, plans, layer: map.layers[0] });
    const view = (this.view = new View(byId("map"), map.extent, () => this.redraw(true)));
    this.terrain = new Terrain(map, view);
    this.fleets = new Fleets(map, view);
    this.replay = day && new Replay(day, plans, view, this.fleets, () => this.redraw(), () => this.refresh());
    this.connect();
    view.show(this.focus);
    plans.watch(() => {
      if (view.shown && view.shown !== map.extent) view.show(this.focus);
      this.refresh();
    });
  }

  /** The demand, and every move of the chosen plan. */
  get focus() {
    return new Map(Object.entries(this.map.views)).get(this.plans.current?.name) ?? this.map.focus;
  }

  /** The numbers of the zones that the chosen plan leaves clearly worse off. */
  get losers() {
    const name = this.plans.current?.name;
    const own = this.map.layers.filter(({ losers, plans }) => losers && Object.hasOwn(plans, name));
    return [...this.map.zones.keys()].filter((z) => own.some(({ plans }) => plans[name].value[z] !== null));
  }

  connect() {
    const { map, view } = this;
    byId("zoom-in").onclick = () => view.zoom(1.6);
    byId("zoom-out").onclick = () => view.zoom(1 / 1.6);
    byId("show-demand").onclick = () => view.show(this.focus);
    byId("show-all").onclick = () => view.show(map.extent);
    for (const type of ["pointermove", "click"]) view.box.addEventListener(type, (event) => this.hint(event));
    view.box.onpointerleave = () => (byId("hint").hidden = true);
    const resize = () => {
      view.measure();
      if (view.shown) view.show(view.shown);
      this.paint(true);
    };
    new ResizeObserver(resize).observe(view.box);
    matchMedia("print").addEventListener("change", resize);
    const menu = byId("layer");
    menu?.append(...map.layers.map((layer) => element("option", {}, layer.name)));
    menu?.addEventListener("change", () => {
      this.layer = map.layers[menu.selectedIndex];
      this.refresh();
    });
    if (byId("contours")) this.offerContours(byId("contours"));
  }

  /** A menu of each vehicle type's contours: around all its sites, and around each. */
  offerContours(menu) {
    const choices = [];
    const option = (words, choice) => element("option", { value: choices.push(choice) - 1 }, words);
    for (const { vehicle, nearest, sites, all_sites, ...rest } of this.map.contours) {
      const from = (where, areas) => option(`${vehicle}, from ${where}`,
        { ...rest, areas, title: `Travel time of ${vehicle} from ${where} (min)` });
      menu.append(element("optgroup", { label: vehicle },
        from(all_sites ? "the nearest site" : `the nearest of its first ${sites.length} sites`, nearest),
        ...sites.map(({ id, areas }) => from(this.fleets.sites.get(id).name, areas))));
    }
    menu.append(option("none: colour the zones", null));
    const choose = () => {
      this.terrain.contours = choices[menu.value];
      if (byId("layer")) byId("layer").parentElement.hidden = Boolean(this.terrain.contours);
    };
    choose();
    menu.onchange = () => {
      choose();
      const outer = this.terrain.contours?.areas.at(-1).flat() ?? [];
      const along = (axis, pick) => outer.filter((_, i) => i % 2 === axis).reduce((a, b) => pick(a, b));
      if (outer.length) this.view.show([along(0, Math.min), along(1, Math.min), along(0, Math.max), along(1, Math.max)]);
      this.refresh();
    };
  }

  /** The chosen layer's columns for the chosen plan, if it has any. */
  get values() {
    const own = this.layer?.plans ?? {};
    return own[[this.plans.current?.name, ""].find((name) => Object.hasOwn(own, name))];
  }

  /** After a change of plan or layer, or into or out of the replay. */
  refresh() {
    const { layer, values } = this;
    const band = (value) => layer.colours[layer.breaks.filter((cut) => value >= cut).length];
    this.colours = values?.value.map((value) => (value === null ? null : band(value))) ?? [];
    this.terrain.losers = layer?.losers || this.replay?.active ? [] : this.losers;
    this.legend();
    this.redraw(true);
  }

  /** Paint at the next frame; the ground too, if that has changed. */
  redraw(ground = false) {
    this.stale ||= ground;
    this.frame ||= requestAnimationFrame(() => {
      this.paint(this.stale);
      this.frame = this.stale = false;
    });
  }

  paint(ground) {
    const { view, plans } = this;
    const replaying = this.replay?.active;
    if (ground) {
      const pen = view.pen(byId("terrain"));
      this.terrain.draw(pen, this.colours, replaying || this.map.snaps.length > 0);
      this.fleets.draw(pen, replaying ? null : plans.current, !replaying);
      this.terrain.drawStranded(pen);
      this.scaleBar();
    }
    const pen = view.pen(byId("overlay"));
    if (replaying) this.replay.draw(pen);
  }

  scaleBar() {
    const most = 120 / this.view.scale;
    const power = 10 ** Math.floor(Math.log10(most));
    const km = +(power * [5, 2, 1].find((step) => step * power <= most * 1.001)).toPrecision(1);
    const textContent = km < 1 ? `${km * 1000} m` : `${km} km`;
    Object.assign(byId("scale"), { textContent, hidden: this.map.has_scale === false });
    byId("scale").style.width = `${km * this.view.scale * this.view.magnify}px`;
  }

  /** One entry of the legend. */
  static entry([symbol, words]) {
    const canvas = element("canvas", { width: 40, height: 40 });
    const pen = canvas.getContext("2d");
    pen.scale(2, 2);
    symbol(pen, 10, 10);
    return element("span", {}, canvas, words);
  }

  legend() {
    const [{ map, layer, values }, { entry }] = [this, PlanMap];
    const replaying = this.replay?.active;
    const symbols = [
      ...(replaying ? this.replay.key() : []),
      ...this.fleets.key(replaying ? null : this.plans.current),
      ...this.terrain.key(),
      ...(this.terrain.losers.length ? [[this.terrain.loserSymbol, `clearly worse than '${this.plans.baseline}'`]] : []),
    ];
    const rows = [symbols.map(entry)];
    const { contours } = this.terrain;
    if (contours) {
      const bands = contours.minutes.map((most, i) => entry([Symbols.swatch(Terrain.BANDS[i]), `up to ${most}`]));
      rows.push([element("b", {}, contours.title), ...bands]);
    } else if (layer) {
      const bands = layer.labels.map((words, i) => entry([Symbols.swatch(layer.colours[i]), words]));
      const title = element("b", {}, `${layer.name} (${layer.unit})`);
      if (this.terrain.dotted.some((dot, z) => dot && !this.colours[z])) {
        bands.push(entry([Symbols.swatch(Terrain.NO_VALUE), layer.losers ? "none" : "no figure"]));
      }
      rows.push([title, ...(values ? bands : [`does not apply to plan '${this.plans.current.name}'`])]);
    }
    const help = "Drag to pan. Click the map, then scroll or pinch to zoom. Point at anything for its figures.";
    const notes = [];
    if (values?.weight) notes.push("Zones with few simulated incidents are uncertain; those with none have no figure.");
    if (contours) notes.push("Travel times leave out the dispatch delay and the turnout.");
    if (map.merged_km) notes.push(`Neighbouring zones share one figure, in groups about ${map.merged_km} km wide.`);
    byId("legend").replaceChildren(
      ...rows.map((row) => element("div", {}, ...row)),
      element("p", { className: "note" }, notes.join(" ")),
      element("p", { className: "note help" }, help),
    );
  }

  hint(event) {
    const [box, { view }] = [byId("hint"), this];
    const [x, y] = view.at(event);
    const near = (targets) => targets.findLast(({ pixel }) => Math.hypot(pixel[0] - x, pixel[1] - y) < 10)?.hint;
    const snaps = () => this.map.snaps.map(({ xy, hint }) => ({ pixel: view.pixel(xy), hint })).reverse();
    const idle = !view.pointers.size && !event.target.closest(".zoom");
    const place = () => [near(this.fleets.targets), near(snaps())].filter(Boolean).join("\n");
    const words = idle && (near(this.replay?.targets ?? []) || place() || this.zoneHint([x, y]));
    Object.assign(box, { hidden: !words, textContent: words || "" });
    box.style.left = box.style.top = 0;
    const [left, top, width, height] = [x, y, view.width, view.height].map((pixels) => pixels * view.magnify);
    box.style.top = `${top + 14 + box.offsetHeight > height ? top - 10 - box.offsetHeight : top + 14}px`;
    box.style.left = `${Math.max(Math.min(left + 12, width - box.offsetWidth - 4), 0)}px`;
  }

  zoneHint(pixel) {
    const z = this.terrain.zoneAt(pixel);
    if (z < 0) return "";
    const [value, low, high, weight] = ["value", "low", "high", "weight"].map((key) => this.values?.[key]?.[z] ?? null);
    const lines = [this.map.zones[z].name];
    const interval = low !== null && low < high ? ` (${low} to ${high})` : "";
    if (value !== null) lines.push(`${this.layer.name}: ${value} ${this.layer.unit}${interval}`);
    if (weight !== null) lines.push(`Simulated incidents: ${weight.toLocaleString("en")}`);
    return lines.join("\n");
  }
}
