// Plays a simulated day on the map.
"use strict";

class Replay {
  static STATES = [
    ["free or heading home", "#0072b2", ["idle", "returning"]],
    ["on its way", "#d55e00", ["turnout", "to_scene", "delivering"]],
    ["at work on the spot", "#1c2733", ["on_scene", "loading", "unloading", "waiting", "transfer"]],
    ["with a patient", "#009e73", ["to_meeting", "to_hospital", "queued", "handover"]],
    ["off duty, resting or refuelling", "#aab2bb", []],
  ];
  static WORDS = { transfer: "transferring the patient between vehicles", handover: "handing over at the hospital" };
  static LINGER = 10; // minutes for which a call or a transfer stays in sight after its end
  static TRAIL = 4; // minutes

  constructor(day, plans, view, fleets, redraw, switched) {
    Object.assign(this, { day, plans, view, fleets, redraw, switched, now: day.start_min });
    Object.assign(this, { active: false, playing: false, targets: [] });
    Object.assign(byId("time"), { min: day.start_min, max: day.end_min, value: day.start_min });
    byId("time").oninput = (event) => this.seek(event.target.valueAsNumber);
    byId("play").onclick = () => this.play(!this.playing);
    byId("stop").onclick = () => this.stop();
    byId("handover").onclick = () => this.nextTransfer();
    plans.watch(() => (this.own ? this.label() : this.stop()));
  }

  /** The chosen plan's day, if it has one. */
  get own() {
    const { name } = this.plans.current;
    return Object.hasOwn(this.day.plans, name) ? this.day.plans[name] : null;
  }

  seek(time) {
    const began = !this.active;
    Object.assign(this, { active: true, now: Math.min(Math.max(time, this.day.start_min), this.day.end_min) });
    this.label();
    if (began) this.switched();
    this.redraw();
  }

  play(playing) {
    this.playing = playing;
    const fresh = !this.active || (playing && this.now >= this.day.end_min);
    this.seek(fresh ? this.firstMove() : this.now);
    cancelAnimationFrame(this.frame);
    let before = null;
    const tick = (stamp) => {
      const seconds = Math.min((stamp - (before ?? stamp)) / 1000, 0.25);
      before = stamp;
      this.playing = this.now < this.day.end_min;
      this.seek(this.now + seconds * byId("speed").value);
      if (this.playing) this.frame = requestAnimationFrame(tick);
    };
    if (playing) this.frame = requestAnimationFrame(tick);
  }

  /** Shortly before anything happens, so that nobody watches a quiet night. */
  firstMove() {
    const starts = this.own.vehicles.filter(({ path }) => path.length > 3).map(({ path }) => path[0]);
    return starts.length ? Math.min(...starts) - 5 : this.day.start_min;
  }

  stop() {
    cancelAnimationFrame(this.frame);
    const was = this.active;
    Object.assign(this, { active: false, playing: false, targets: [] });
    this.label();
    if (was) this.switched();
  }

  /** Pause in the middle of the next transfer, and bring it into sight. */
  nextTransfer() {
    const middle = (own) => Math.min((own.start_min + own.end_min) / 2, this.day.end_min);
    const { handovers } = this.own;
    const next = handovers.find((own) => middle(own) > this.now) ?? handovers[0];
    if (!this.view.sees(this.view.pixel(next.xy), 60)) this.view.centre(next.xy);
    this.seek(middle(next));
    this.play(false);
  }

  label() {
    const { day, own } = this;
    const minutes = Math.floor(this.now - day.start_min);
    const two = (n) => String(n).padStart(2, "0");
    byId("clock").value = `${two(Math.floor(minutes / 60))}:${two(minutes % 60)}`;
    byId("time").value = this.now;
    const action = this.playing ? "Pause" : this.active ? "Play" : "Play a day";
    // A button whose text is replaced between press and release misses the click.
    if (byId("play").textContent !== action) byId("play").textContent = action;
    byId("stop").hidden = !this.active;
    byId("handover").hidden = !own?.handovers.length;
    for (const id of ["play", "time", "speed"]) byId(id).disabled = !own;
    byId("replay-note").textContent = own
      ? day.note
      : `Only these plans have a replay: ${Object.keys(day.plans).join(", ")}.`;
  }

  /** How many of the ascending `values[0], values[stride], …` are at or before a time. */
  static passed(values, time, stride = 1) {
    let [low, high] = [0, values.length / stride];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (values[middle * stride] <= time) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** Where a vehicle is, in km. */
  position({ path }, time = this.now) {
    const next = 3 * Replay.passed(path, time, 3);
    if (!next || next === path.length) return next ? path.slice(-2) : path.slice(1, 3);
    const share = (time - path[next - 3]) / (path[next] - path[next - 3]);
    return [1, 2].map((i) => path[next - 3 + i] + share * (path[next + i] - path[next - 3 + i]));
  }

  draw(pen) {
    const { own, now, view } = this;
    this.targets = [];
    for (const call of own.calls) {
      const since = now - call.time_min - (call.response_min ?? 0);
      if (now < call.time_min || since > Replay.LINGER) continue;
      Replay.call(pen, ...view.pixel(call.xy), since >= 0 && !call.on_time);
    }
    const standing = new Map();
    for (const vehicle of own.vehicles) {
      const activity = vehicle.activities[Math.max(Replay.passed(vehicle.times_min, now) - 1, 0)];
      const [, colour] = Replay.STATES.find((state) => state[2].includes(activity)) ?? Replay.STATES.at(-1);
      this.trail(pen, vehicle, colour);
      const [x, y] = view.pixel(this.position(vehicle));
      const spot = `${Math.round(x)} ${Math.round(y)}`;
      const beside = standing.get(spot) ?? 0; // those in one spot stand in rows of four
      standing.set(spot, beside + 1);
      const pixel = [x + 11 * (beside % 4), y + 9 * Math.min(beside >> 2, 3)];
      Symbols.shape(pen, this.fleets.look(vehicle.vehicle).shape, ...pixel, 7, colour);
      const home = this.fleets.sites.get(vehicle.site).name;
      const doing = Replay.WORDS[activity] ?? activity.replace("_", " ");
      this.targets.push({ pixel, hint: `${vehicle.vehicle} from ${home}\n${doing}` });
    }
    for (const { start_min, end_min, xy, vehicles } of own.handovers) {
      if (now < start_min || now > end_min + Replay.LINGER) continue;
      const [x, y] = view.pixel(xy);
      Replay.ring(pen, x + 5, y, 21);
      const words = `Transfer: ${vehicles.join(" and ")}`;
      pen.font = `11px ${FONT}`;
      const width = pen.measureText(words).width;
      const left = Math.max(Math.min(x - width / 2, view.width - width - 4), 4);
      if (view.sees([x, y])) Symbols.label(pen, words, left, y - 32);
    }
  }

  /** The way that a vehicle came in the last few minutes. */
  trail(pen, vehicle, strokeStyle) {
    const [{ path }, since] = [vehicle, this.now - Replay.TRAIL];
    pen.beginPath();
    pen.moveTo(...this.view.pixel(this.position(vehicle, since)));
    for (let i = 3 * Replay.passed(path, since, 3); path[i] <= this.now; i += 3) {
      pen.lineTo(...this.view.pixel([path[i + 1], path[i + 2]]));
    }
    pen.lineTo(...this.view.pixel(this.position(vehicle)));
    Object.assign(pen, { strokeStyle, lineWidth: 2.5, lineJoin: "round" }).stroke();
  }

  static call(pen, x, y, late) {
    Symbols.shape(pen, "triangle", x, y, 8, late ? "#9c1710" : "#f0e442", INK);
    Symbols.text(pen, "!", x, y + 1, late ? "white" : INK, 10);
  }

  static ring(pen, x, y, size) {
    for (const gap of [0, 3]) Symbols.shape(pen, "circle", x, y, size - gap, null, "#a0308a");
  }

  /** The legend's entries, as [symbol, words]. */
  key() {
    const { vehicles, calls, handovers } = this.own;
    const seen = new Set(vehicles.flatMap((vehicle) => vehicle.activities));
    const states = Replay.STATES.filter(([, , own]) => !own.length || own.some((name) => seen.has(name)));
    const outline = (name) => (pen, x, y) => Symbols.shape(pen, this.fleets.look(name).shape, x, y, 6.5, "white", INK);
    return [
      ...[...new Set(vehicles.map((own) => own.vehicle))].map((name) => [outline(name), name]),
      ...states.map(([words, colour]) => [Symbols.swatch(colour), words]),
      ...(calls.length ? [[(pen, x, y) => Replay.call(pen, x, y + 1, false), "call"]] : []),
      ...(calls.length ? [[(pen, x, y) => Replay.call(pen, x, y + 1, true), "call not reached in time"]] : []),
      ...(handovers.length ? [[(pen, x, y) => Replay.ring(pen, x, y, 8), "transfer"]] : []),
    ];
  }
}
