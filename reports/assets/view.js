// Which part of the plane is in sight: panning and zooming by pointer, wheel and keys.
"use strict";

class View {
  static MARGIN = 52; // clear of the controls
  static MOST_PIXELS_PER_KM = 2000;

  constructor(box, extent, changed) {
    Object.assign(this, { box, extent, changed, x: 0, y: 0, scale: 1, pointers: new Map() });
    Object.assign(this, { margin: View.MARGIN, fineness: 2 });
    this.measure();
    box.onpointerdown = (event) => this.press(event);
    box.onpointermove = (event) => this.drag(event);
    box.onpointerup = box.onpointercancel = (event) => this.pointers.delete(event.pointerId);
    box.ondblclick = (event) => event.target.closest("button") || this.zoom(2, this.at(event));
    box.onkeydown = (event) => this.key(event);
    box.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
  }

  /** With `data-type-size`, all that is drawn grows as the page's type does from that size. */
  measure() {
    const { box } = this;
    this.magnify = parseFloat(getComputedStyle(box).fontSize) / box.dataset.typeSize || 1;
    [this.width, this.height] = [box.clientWidth / this.magnify, box.clientHeight / this.magnify];
  }

  /** The pixel of a point in km. */
  pixel([x, y]) {
    return [this.width / 2 + (x - this.x) * this.scale, this.height / 2 - (y - this.y) * this.scale];
  }

  /** The point in km under a pixel. */
  point([x, y]) {
    return [this.x + (x - this.width / 2) / this.scale, this.y - (y - this.height / 2) / this.scale];
  }

  /** The pixel of a pointer. */
  at(event) {
    const { left, top } = this.box.getBoundingClientRect();
    return [(event.clientX - left) / this.magnify, (event.clientY - top) / this.magnify];
  }

  sees([x, y], margin = 0) {
    return x >= margin && y >= margin && x <= this.width - margin && y <= this.height - margin;
  }

  scaleFor([west, south, east, north]) {
    const room = (pixels, km) => Math.max(pixels - 2 * this.margin, 50) / Math.max(km, 0.5);
    return Math.min(room(this.width, east - west), room(this.height, north - south));
  }

  show(bounds) {
    this.scale = this.scaleFor(bounds);
    this.centre([(bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2]);
    this.shown = bounds; // until the reader moves the map, it keeps these in sight at any size
  }

  centre([x, y]) {
    Object.assign(this, { x, y, shown: null });
    this.changed();
  }

  pan(dx, dy) {
    this.centre([this.x - dx / this.scale, this.y + dy / this.scale]);
  }

  zoom(factor, pixel = [this.width / 2, this.height / 2]) {
    const point = this.point(pixel);
    const least = this.scaleFor(this.extent) / 4;
    this.scale = Math.min(Math.max(this.scale * factor, least), View.MOST_PIXELS_PER_KM);
    const moved = this.pixel(point);
    this.pan(pixel[0] - moved[0], pixel[1] - moved[1]);
  }

  press(event) {
    if (event.button || event.target.closest("button")) return;
    this.box.setPointerCapture(event.pointerId);
    this.pointers.set(event.pointerId, this.at(event));
  }

  drag(event) {
    const [before, now] = [this.pointers.get(event.pointerId), this.at(event)];
    if (!before) return;
    const other = [...this.pointers.values()].find((pixel) => pixel !== before);
    const apart = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
    this.pointers.set(event.pointerId, now);
    if (other) this.zoom(apart(now) / apart(before), other);
    else this.pan(now[0] - before[0], now[1] - before[1]);
  }

  /** Until the map is clicked, the wheel scrolls the page. */
  wheel(event) {
    if (!event.ctrlKey && !this.box.contains(document.activeElement)) return;
    event.preventDefault();
    this.zoom(2 ** (-event.deltaY / (event.deltaMode ? 10 : 300)), this.at(event));
  }

  key(event) {
    const step = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
    const factor = { "+": 1.6, "=": 1.6, "-": 1 / 1.6 }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || !(step || factor)) return;
    event.preventDefault();
    if (step) this.pan(80 * step[0], 80 * step[1]);
    else this.zoom(factor);
  }

  /** A canvas's pen, cleared and measuring in the page's pixels. By default twice as fine, for print. */
  pen(canvas) {
    const fine = Math.max(devicePixelRatio * this.magnify, this.fineness);
    // Setting the size clears it. On paper, clearRect would paint white over the canvas below.
    Object.assign(canvas, { width: Math.round(this.width * fine), height: Math.round(this.height * fine) });
    const pen = canvas.getContext("2d");
    pen.scale(fine, fine);
    return pen;
  }

  /** Draw in km. */
  inPlane(pen, draw) {
    pen.save();
    pen.transform(this.scale, 0, 0, -this.scale, ...this.pixel([0, 0]));
    draw();
    pen.restore();
  }
}
