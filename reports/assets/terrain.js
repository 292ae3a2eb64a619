// The map's ground: sea, land, coloured zones or contours, roads, and where places join the networks.
"use strict";

/** One path from lists of x, y, x, y, … */
function pathOf(lines, closed = false) {
  const path = new Path2D();
  for (const line of lines) {
    path.moveTo(line[0], line[1]);
    for (let i = 2; i < line.length; i += 2) path.lineTo(line[i], line[i + 1]);
    if (closed) path.lineTo(line[0], line[1]);
  }
  return path;
}

class Terrain {
  static SEA = "#dbe9f3";
  static LAND = "#ecede9";
  static NO_VALUE = "#d9dcdf";
  static LARGEST_DOT = 7;
  static SNAP = "#b36b00";
  static NO_FLY = "#7b2d8e22";
  static BANDS = ["#7cc49a", "#b7dfab", "#e6f1c2"];
  static PARTS = ["#1f5fd0", "#6a3d9a", "#00838f", "#5d4037", "#1c2733"];
  static UNUSED = "#d4147a";

  constructor(map, view) {
    Object.assign(this, { map, view, land: pathOf(map.land, true), noFly: pathOf(map.no_fly, true) });
    // Many short paths are drawn much sooner than one long one.
    const batches = (lines) =>
      Array.from({ length: Math.ceil(lines.length / 200) }, (_, i) =>
        pathOf(lines.slice(200 * i, 200 * i + 200)));
    [this.streets, this.mainRoads] = [batches(map.streets), batches(map.main_roads)];
    const snaps = (long) => map.snaps.filter((snap) => snap.to && snap.long === long);
    [this.longSnaps, this.shortSnaps] = [true, false].map((long) =>
      batches(snaps(long).map(({ xy, to }) => [...xy, ...to])));
    this.manySnaps = snaps(true).length > 300;
    this.parts = map.parts.map((part) => ({ ...part, paths: batches(part.lines), colour: Terrain.colourOf(part) }));
    this.sheet = map.sheet && pathOf(map.sheet, true);
    this.contours = null; // or { areas, minutes, on, title }
    this.losers = []; // numbers of zones
    this.outlines = map.zones.map((zone) => (zone.rings.length ? pathOf(zone.rings, true) : null));
    // An area at sea gets a dot too: filled, it would pass for land.
    this.dotted = map.zones.map((zone) => !zone.rings.length || zone.at_sea);
    this.probe = document.createElement("canvas").getContext("2d");
  }

  static colourOf({ number }) {
    return number ? Terrain.PARTS[(number - 2) % Terrain.PARTS.length] : Terrain.UNUSED;
  }

  /** The radius in pixels of a zone's dot. */
  get dot() {
    const { spacing } = this.map;
    const least = this.dotted.length > 1000 ? 1.7 : 2.5;
    return Math.min(Math.max(0.55 * (spacing ?? Infinity) * this.view.scale, least), Terrain.LARGEST_DOT);
  }

  /** `colours` has one for each zone, or null. They are `faint` under a replay or snaps. */
  draw(pen, colours, faint) {
    const { view, sheet } = this;
    if (this.contours) colours = [];
    pen.fillStyle = sheet ? "white" : Terrain.LAND;
    pen.fillRect(0, 0, view.width, view.height);
    view.inPlane(pen, () => {
      this.drawGround(pen);
      this.drawOutlines(pen, colours, faint);
      this.fill(pen, this.noFly, Terrain.NO_FLY);
      if (view.scale > 6) this.stroke(pen, this.streets, "#4a556330", 0.5);
      this.stroke(pen, this.mainRoads, "#4a556388", view.scale > 40 ? 1.3 : 0.8);
    });
    this.drawDots(pen, colours, faint);
    this.drawLosers(pen);
    this.drawJoins(pen);
  }

  get loserSymbol() {
    const ring = (pen, x, y) => Symbols.shape(pen, "circle", x, y, 5, null, Symbols.LOSS);
    return this.losers.every((z) => this.dotted[z]) ? ring : Symbols.loser;
  }

  /** Hatching shows them whatever the zones are coloured by. */
  drawLosers(pen) {
    const { map, view } = this;
    const area = new Path2D();
    for (const z of this.losers) {
      const centre = view.pixel(map.zones[z].xy);
      if (this.dotted[z]) Symbols.shape(pen, "circle", ...centre, this.dot + 0.7, null, Symbols.LOSS);
      else area.addPath(this.outlines[z], new DOMMatrix([view.scale, 0, 0, -view.scale, ...view.pixel([0, 0])]));
    }
    if (this.losers.length) Symbols.hatch(pen, area, view.width, view.height);
  }

  stroke(pen, paths, strokeStyle, pixels) {
    Object.assign(pen, { strokeStyle, lineWidth: pixels / this.view.scale, lineJoin: "round", lineCap: "round" });
    for (const path of paths) pen.stroke(path);
  }

  fill(pen, path, fillStyle) {
    Object.assign(pen, { fillStyle }).fill(path, "evenodd");
  }

  drawGround(pen) {
    const on = this.contours?.on;
    pen.save();
    if (this.sheet) {
      this.fill(pen, this.sheet, Terrain.SEA);
      pen.clip(this.sheet);
    }
    if (on === "sea") this.drawContours(pen);
    this.fill(pen, this.land, Terrain.LAND);
    pen.restore();
    pen.save();
    if (on === "land") pen.clip(this.land, "evenodd");
    if (this.contours && on !== "sea") this.drawContours(pen);
    pen.restore();
    pen.save();
    if (this.sheet) pen.clip(this.sheet);
    this.stroke(pen, [this.land], "#8ea8bd", 0.6);
    pen.restore();
  }

  drawContours(pen) {
    for (const band of [2, 1, 0]) {
      const path = pathOf(this.contours.areas[band], true);
      this.fill(pen, path, Terrain.BANDS[band]);
      this.stroke(pen, [path], "#3d805966", 0.6);
    }
  }

  drawOutlines(pen, colours, faint) {
    this.outlines.forEach((outline, z) => {
      if (!outline) return;
      const filled = colours[z] && !this.dotted[z];
      pen.globalAlpha = faint ? 0.4 : 1;
      if (filled) this.fill(pen, outline, colours[z]);
      pen.setLineDash(this.dotted[z] ? [4 / this.view.scale, 3 / this.view.scale] : []);
      this.stroke(pen, [outline], filled ? "#ffffffcc" : "#8fa1b3", 0.6);
    });
    pen.setLineDash([]);
    pen.globalAlpha = 1;
  }

  drawDots(pen, colours, faint) {
    const { map, view, dot } = this;
    const small = this.contours ? Math.min(dot, this.dotted.length > 1000 ? 0.7 : 2) : dot;
    pen.globalAlpha = faint && !this.contours ? 0.5 : 1;
    // Where dots overlap, the darker colour shows, and a zone without a value goes underneath.
    const darkness = (z) => (colours[z] ? -parseInt(colours[z].slice(3, 5), 16) : -256);
    const order = [...map.zones.keys()].filter((z) => this.dotted[z]).sort((a, b) => darkness(a) - darkness(b));
    const plain = this.contours ? "#58657499" : Terrain.NO_VALUE;
    for (const z of order) Symbols.dot(pen, ...view.pixel(map.zones[z].xy), small, colours[z] ?? plain);
    pen.globalAlpha = 1;
  }

  /** The networks' lesser parts, and the places that lie away from a network. */
  drawJoins(pen) {
    const { map, view } = this;
    view.inPlane(pen, () => {
      for (const { paths, colour } of this.parts) this.stroke(pen, paths, colour, 1.6);
      if (view.scale > 40) this.stroke(pen, this.shortSnaps, `${Terrain.SNAP}77`, 0.7);
      this.stroke(pen, this.longSnaps, Terrain.SNAP, this.manySnaps ? 0.45 : 1.1);
    });
    for (const snap of map.snaps) {
      if (snap.to && snap.long) Symbols.dot(pen, ...view.pixel(snap.xy), this.manySnaps ? 0.8 : 1.6, Terrain.SNAP);
    }
    for (const { places, colour } of this.parts) {
      for (let i = 0; i < places.length; i += 2) Symbols.dot(pen, ...view.pixel(places.slice(i, i + 2)), 2.4, colour);
    }
  }

  /** The places that are off a network. These go over all other symbols. */
  drawStranded(pen) {
    for (const snap of this.map.snaps) if (!snap.to) Symbols.off(pen, ...this.view.pixel(snap.xy));
  }

  /** The legend's entries, as [symbol, words]. */
  key() {
    const { snaps, no_fly, main_roads, long_snap } = this.map;
    const line = (strokeStyle) => (pen) =>
      Object.assign(pen, { strokeStyle, lineWidth: 1.5 }).stroke(pathOf([[2, 14, 18, 6]]));
    const dot = (colour, size) => (pen, x, y) => Symbols.dot(pen, x, y, size, colour);
    const dashed = (pen) => {
      pen.setLineDash([4, 3]);
      line("#8fa1b3")(pen);
    };
    const apart = this.parts.filter(({ number }) => number);
    const named = apart.length <= Terrain.PARTS.length ? apart : apart.slice(0, 1);
    const part = ({ network, number, lines, colour }) => [
      lines.length ? line(colour) : dot(colour, 3),
      named === apart ? `part ${number} of '${network}', cut off` : `${apart.length} cut-off parts, in several colours`];
    return [
      main_roads.length && [line("#4a556388"), "main road"],
      this.contours && this.dotted.includes(true) && [dot("#586574", 1.5), "demand"],
      this.outlines.some((outline, z) => outline && this.dotted[z]) && [dashed, "area at sea"],
      ...named.map(part),
      apart.length < this.parts.length && [line(Terrain.UNUSED), "road cut off from the places"],
      no_fly.length && [Symbols.swatch(Terrain.NO_FLY), "no-fly area"],
      this.longSnaps.length && [line(Terrain.SNAP), `gap of over ${long_snap} km from a place to its network`],
      snaps.some((snap) => !snap.to) && [Symbols.off, "off a network"],
    ].filter(Boolean);
  }

  /** The number of the zone under a pixel, or -1. */
  zoneAt(pixel) {
    const [x, y] = this.view.point(pixel);
    const reach = (this.dot + 2) / this.view.scale;
    const dot = this.map.zones.findLastIndex(
      ({ xy }, z) => this.dotted[z] && Math.hypot(xy[0] - x, xy[1] - y) <= reach);
    if (dot >= 0) return dot;
    return this.outlines.findLastIndex((own) => own && this.probe.isPointInPath(own, x, y, "evenodd"));
  }
}
