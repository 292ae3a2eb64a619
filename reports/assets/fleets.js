// What stands on the map: hospitals and sites, a plan's fleets with their names, and its moves.
"use strict";

class Fleets {
  static SIZE = 9;
  static SMALL = 2.6;
  static MOST_NAMES = 60;
  static ROLES = [
    ["sites", Symbols.site, "site"],
    ["transfers", Symbols.transfer, "transfer point"],
    ["harbours", Symbols.harbour, "harbour"],
    ["hospitals", Symbols.hospital, "hospital"],
  ];

  constructor(map, view) {
    Object.assign(this, { map, view, looks: vehicleLooks(map.vehicles ?? {}), targets: [] });
    this.sites = new Map(map.sites.map((site) => [site.id, site]));
  }

  look(vehicle) {
    return this.looks.get(vehicle) ?? this.looks.get(null);
  }

  marker(pen, x, y, { vehicle, count }, size = Fleets.SIZE) {
    const { shape, colour } = this.look(vehicle);
    if (count === 0) return Symbols.shape(pen, shape, x, y, Math.max(size - 2, Fleets.SMALL), "white", colour);
    if (size === Fleets.SMALL) return Symbols.shape(pen, shape, x, y, size * Math.cbrt(count ?? 1), colour, "#fff0");
    Symbols.shape(pen, shape, x, y, size, colour);
    if (count) Symbols.text(pen, count, x, y, "white", count > 99 ? 8 : 11);
  }

  /** Where many markers would pile up and hide the zones, they are small and bear no count. */
  sizeAmong(pixels) {
    const seen = pixels.filter((pixel) => this.view.sees(pixel));
    const touch = (a, b) => a !== b && Math.hypot(a[0] - b[0], a[1] - b[1]) < 2 * Fleets.SIZE;
    return seen.filter((a) => seen.some((b) => touch(a, b))).length > 30 ? Fleets.SMALL : Fleets.SIZE;
  }

  /** Draw the places, and a plan if there is one. Notes what the pointer can ask about. */
  draw(pen, plan, named) {
    const { map, view } = this;
    const manned = new Map();
    for (const entry of plan?.fleet ?? []) {
      const site = this.sites.get(entry.site);
      if (site) manned.set(site, [...(manned.get(site) ?? []), entry]);
    }
    this.targets = [];
    const taken = [];
    const crowd = (plan ? [...manned.keys()] : map.sites).map((site) => view.pixel(site.xy));
    const size = this.sizeAmong(crowd);
    for (const [role, symbol, what] of Fleets.ROLES) {
      for (const place of map[role]) {
        let [x, y] = view.pixel(place.xy);
        // A hospital is often a station too, and one symbol would hide the other.
        if (role === "hospitals" && crowd.some(([a, b]) => Math.hypot(a - x, b - y) < 9)) y -= plan ? 17 : 13;
        if (!manned.has(place)) symbol(pen, x, y);
        this.targets.push({ pixel: [x, y], hint: `${place.name}\n${what}`, site: role === "sites" && place });
        if (role === "hospitals") taken.push([x - 8, y - 8, x + 8, y + 8]);
        else if (!plan) taken.push([x - 3, y - 3, x + 3, y + 3]);
      }
    }
    for (const move of plan?.moves ?? []) {
      const ends = [move.from, move.to].map((id) => view.pixel(this.sites.get(id).xy));
      const [x, y] = Symbols.arrow(pen, ...ends, this.look(move.vehicle).colour);
      taken.push([x - 5, y - 5, x + 5, y + 5]);
    }
    const names = [];
    const emptiedFirst = [...manned].sort((a, b) => a[1].some((e) => e.count) - b[1].some((e) => e.count));
    for (const [site, entries] of emptiedFirst) {
      const [x, y] = view.pixel(site.xy);
      const half = (size + 1) * entries.length;
      const lines = entries.map(({ vehicle, count }) => (vehicle === null ? "open" : `${count} × ${vehicle}`));
      entries.forEach((entry, i) => {
        const pixel = [x - half + (size + 1) * (2 * i + 1), y];
        this.marker(pen, ...pixel, entry, size);
        this.targets.push({ pixel, hint: [site.name, ...lines].join("\n"), site, entry });
      });
      taken.push([x - half, y - size, x + half, y + size]);
      names.unshift([site, half]);
    }
    if (named) this.name(pen, plan ? names : map.sites.map((site) => [site, 4]), taken);
  }

  /** Write each site's name on whichever free side of it hides the fewest places. */
  name(pen, sites, taken) {
    const { view } = this;
    const inSight = sites.filter(([site]) => view.sees(view.pixel(site.xy)));
    if (inSight.length > Fleets.MOST_NAMES) return;
    taken.push([0, 0, 210, 42], [0, view.height - 32, 130, view.height]); // the controls
    const overlaps = (own) => (box) => own[0] < box[2] && box[0] < own[2] && own[1] < box[3] && box[1] < own[3];
    const hidden = (own) => this.targets.filter(({ pixel: [x, y] }) => overlaps(own)([x - 2, y - 2, x + 2, y + 2])).length;
    for (const [site, half] of inSight) {
      const words = site.name.length > 28 ? `${site.name.slice(0, 27)}…` : site.name;
      pen.font = `11px ${FONT}`;
      const [[x, y], width] = [view.pixel(site.xy), pen.measureText(words).width];
      const starts = [[x + half + 3, y], [x - half - 3 - width, y], [x - width / 2, y + 18], [x - width / 2, y - 18]];
      const spots = starts.map(([a, b]) => [a, b - 7, a + width, b + 7]).filter(
        (own) => view.sees(own.slice(0, 2)) && view.sees(own.slice(2)) && !taken.some(overlaps(own)));
      const [free] = spots.sort((a, b) => hidden(a) - hidden(b));
      if (!free) continue;
      Symbols.label(pen, words, free[0], free[1] + 7);
      taken.push(free);
    }
  }

  /** The legend's entries, as [symbol, words]. */
  key(plan) {
    const fleet = plan?.fleet ?? [];
    const entries = [...new Set(fleet.map((entry) => entry.vehicle))].map((vehicle) => [
      (pen, x, y) => this.marker(pen, x, y, { vehicle }, 7), vehicle ?? "open site"]);
    const left = fleet.find((entry) => entry.count === 0);
    if (left) entries.push([(pen, x, y) => this.marker(pen, x, y, left, 8), "left empty"]);
    if (plan?.moves.length) entries.push([(pen) => Symbols.arrow(pen, [1, 13], [18, 8], INK, 0), "move"]);
    const manned = new Set(fleet.map((entry) => this.sites.get(entry.site)));
    const present = Fleets.ROLES.filter(([role]) => this.map[role].some((place) => !manned.has(place)));
    return [...entries, ...present.map(([, symbol, what]) => [symbol, what])];
  }
}
