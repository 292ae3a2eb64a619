// The map's symbols, in pixels. The legend draws the same ones.
"use strict";

const INK = "#1c2733";
const FONT = 'system-ui, -apple-system, "Segoe UI", Roboto, sans-serif';

const Symbols = {
  LOSS: "#7a1020",
  SITE: { size: 3.2, rim: "#586574" },
  corners: {
    diamond: [[0, -1.3], [1.3, 0], [0, 1.3], [-1.3, 0]],
    square: [[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]],
    hull: [[-1.25, -0.8], [1.25, -0.8], [0.7, 0.9], [-0.7, 0.9]],
    house: [[0, -1.3], [1, -0.4], [1, 0.95], [-1, 0.95], [-1, -0.4]],
    triangle: [[0, -1.2], [1.15, 0.85], [-1.15, 0.85]],
  },

  shape(pen, name, x, y, size, fill, stroke = "white") {
    pen.beginPath();
    if (name === "circle") pen.arc(x, y, size, 0, 2 * Math.PI);
    else for (const [dx, dy] of this.corners[name]) pen.lineTo(x + dx * size, y + dy * size);
    pen.closePath();
    Object.assign(pen, { fillStyle: fill, strokeStyle: stroke, lineWidth: 1.4 });
    if (fill) pen.fill();
    pen.stroke();
  },

  /** A small dot has no rim, which would hide its colour. */
  dot(pen, x, y, size, fillStyle) {
    pen.beginPath();
    pen.arc(x, y, size, 0, 2 * Math.PI);
    Object.assign(pen, { fillStyle, strokeStyle: "#4a556355", lineWidth: size < 4 ? 0.35 : 1 }).fill();
    if (size > 1.5) pen.stroke();
  },

  text(pen, words, x, y, colour, size = 11) {
    Object.assign(pen, { fillStyle: colour, textAlign: "center", textBaseline: "middle" });
    pen.font = `700 ${size}px ${FONT}`;
    pen.fillText(words, x, y + 0.5);
  },

  /** A name with a halo, starting at x. */
  label(pen, words, x, y) {
    Object.assign(pen, { font: `11px ${FONT}`, textAlign: "left", textBaseline: "middle" });
    Object.assign(pen, { fillStyle: INK, strokeStyle: "#ffffffee", lineWidth: 3.5, lineJoin: "round" });
    pen.strokeText(words, x, y);
    pen.fillText(words, x, y);
  },

  /** Outline and hatch an area, as far as it lies within a width and a height. */
  hatch(pen, area, width, height) {
    pen.save();
    Object.assign(pen, { strokeStyle: this.LOSS, lineWidth: 0.7 }).stroke(area);
    pen.clip(area, "evenodd");
    pen.beginPath();
    for (let x = 0; x < width + height; x += 5) {
      pen.moveTo(x, 0);
      pen.lineTo(x - height, height);
    }
    pen.stroke();
    pen.restore();
  },

  /** A bowed arrow that stops `gap` short of both ends, and its tip. Between near ends it loops out. */
  arrow(pen, [x0, y0], [x1, y1], colour, gap = 12) {
    const [length, heading] = [Math.hypot(x1 - x0, y1 - y0), Math.atan2(y1 - y0, x1 - x0)];
    const near = Math.max(1 - length / (4 * gap || 1), 0);
    const [turn, reach] = [0.35 + 1.8 * Math.sqrt(near), Math.max(length / 2.83, gap + 30 * Math.sqrt(near))];
    const [out, back] = [heading - turn, heading + Math.PI + turn];
    const step = (x, y, angle, far) => [x + far * Math.cos(angle), y + far * Math.sin(angle)];
    const tip = step(x1, y1, back, gap);
    pen.beginPath();
    pen.moveTo(...step(x0, y0, out, gap));
    pen.bezierCurveTo(...step(x0, y0, out, reach), ...step(x1, y1, back, reach), ...tip);
    pen.moveTo(...step(...tip, back + 0.45, 9));
    pen.lineTo(...tip);
    pen.lineTo(...step(...tip, back - 0.45, 9));
    for (const [strokeStyle, lineWidth] of [["#ffffffcc", 4.5], [colour, 2]]) {
      Object.assign(pen, { strokeStyle, lineWidth, lineCap: "round", lineJoin: "round" }).stroke();
    }
    return tip;
  },

  site: (pen, x, y) => Symbols.shape(pen, "circle", x, y, Symbols.SITE.size, "white", Symbols.SITE.rim),
  transfer: (pen, x, y) => Symbols.shape(pen, "triangle", x, y, 4.5, "white", INK),
  harbour: (pen, x, y) => Symbols.shape(pen, "hull", x, y, 4.5, "white", INK),
  hospital(pen, x, y) {
    Symbols.shape(pen, "square", x, y, 7.5, "white", INK);
    Symbols.text(pen, "H", x, y, INK, 10);
  },
  off: (pen, x, y) => Symbols.text(pen, "×", x, y, "#c23b00", 16),
  loser: (pen) => Symbols.hatch(pen, new Path2D("M3 3h14v14h-14z"), 20, 20),
  swatch: (colour) => (pen, x, y) => Symbols.shape(pen, "square", x, y, 8, colour, "#c5ccd4"),
};

/** A shape and a colour for each vehicle type. The first of each medium gets the usual shape. */
function vehicleLooks(media) {
  const usual = { land: "circle", air: "diamond", sea: "hull" };
  const colours = ["#0b4f8a", "#7b2d8e", "#00705a", "#3d3d3d", "#8a5a00"];
  const spare = ["square", "house", "triangle"];
  const looks = new Map([[null, { shape: "circle", colour: colours[0] }]]);
  const taken = new Set();
  Object.entries(media).forEach(([name, medium], i) => {
    const shape = taken.has(medium) ? spare[(i - taken.size) % spare.length] : usual[medium];
    taken.add(medium);
    looks.set(name, { shape, colour: colours[i % colours.length] });
  });
  return looks;
}
