// The named plans side by side, and their downloads.
"use strict";

class NamedPlans {
  static FILES = [["plan.csv", "Plan"], ["scenario.zip", "Scenario"], ["report.html", "Report"]];
  static MOST_CHANGES = 5;

  constructor(page) {
    Object.assign(this, { page, dialog: byId("plans-dialog"), doomed: null });
    byId("show-plans").onclick = () => {
      this.doomed = null;
      this.tell("");
      this.dialog.showModal();
      this.show();
    };
    byId("save").onclick = () => this.save();
    byId("plan-name").addEventListener("keydown", (event) => event.key === "Enter" && this.save());
  }

  tell(words, failed = false) {
    Object.assign(byId("plans-note"), { textContent: sentence(words), className: failed ? "worse" : "" });
  }

  async save() {
    const name = byId("plan-name").value.trim();
    if (!name) return this.tell("Type a name first.", true);
    if (!(await this.page.edit({ do: "save", name }))) return;
    byId("plan-name").value = "";
    this.tell(`Saved as '${name}'.`);
  }

  async download(file, name) {
    this.tell(file === "report.html" ? "Running the study for the report…" : "Preparing the file…");
    await this.page.server.download(file, name).then(() => this.tell("Downloaded."), ({ message }) => this.tell(message, true));
  }

  show() {
    if (!this.dialog.open) return;
    const { state, setting } = this.page;
    const unnamed = { name: null, on_map: true, changes: state.changes, result: state.result };
    const plans = state.plans.some((plan) => plan.on_map) ? state.plans : [...state.plans, unnamed];
    render(byId("side-by-side"), [plans, this.doomed], () => [this.table(plans)]);
    byId("plans-basis").textContent = `${conditionsInWords(state)}Simulated: ${setting.replications} × ${setting.days} days, ` +
      `seed ${setting.seed}. Under each figure is its difference from today's plan, with a 95 % interval. ` +
      "A plan with a new site needs its downloaded scenario.";
  }

  table(plans) {
    const row = (label, content, tag = "td") => element("tr", {}, element("th", { scope: "row" }, label),
      ...plans.map((plan, i) => element(tag, { className: plan.on_map ? "on-map" : "" }, ...[content(plan, i)].flat())));
    const leading = plans.flatMap(({ result }) => result.figures.filter((own, i) => own.leading || !i));
    const figure = (key) => ({ result }, i) => {
      const own = result.figures.find((row) => row.key === key);
      if (!own) return result.finished ? "–" : "…";
      return [element("b", {}, withoutInterval(own.plan)), " ", verdictOf(own), i ? difference(own) : ""];
    };
    return element("table", {},
      element("thead", {}, row("", (plan, i) => this.title(plan, i), "th")),
      element("tbody", {},
        ...[...new Map(leading.map(({ key, label }) => [key, label]))].map(([key, label]) => row(label, figure(key))),
        row("Changes", (plan) => this.changes(plan)),
        row("Download", ({ name }) => group(...NamedPlans.FILES.map(([file, words]) =>
          button(words, `${file} ${name}`, () => this.download(file, name), { ariaLabel: `Download ${words.toLowerCase()}: ${name ?? "on the map"}` })))),
        row("", (plan) => this.actions(plan))));
  }

  title({ name, result }, i) {
    const words = name === null ? "On the map, not saved" : i ? name : `Today (${name})`;
    const note = result.finished ? "" : `${result.done} of ${this.page.setting.replications} replications`;
    return [words, element("div", { className: "interval" }, note)];
  }

  changes({ changes, result }) {
    const more = changes.length - NamedPlans.MOST_CHANGES;
    const lines = more > 1 ? [...changes.slice(0, -more), `and ${more} more`] : changes;
    const problems = [result.problem, ...result.cautions].filter(Boolean).map(sentence);
    return [lines.length ? list(lines) : "none", problems.length ? list(problems, "alert") : ""];
  }

  actions({ name, saved, on_map }) {
    const open = () => this.page.edit({ do: "open", name }).then((done) => done && this.dialog.close());
    const sure = this.doomed === name;
    const remove = () => {
      this.doomed = sure ? null : name;
      if (sure) this.page.edit({ do: "delete", name });
      else this.show();
    };
    return group(
      on_map ? element("span", {}, "On the map") : button("Put on the map", `open ${name}`, open),
      saved && button(sure ? "Delete for good?" : "Delete", `delete ${name}`, remove));
  }
}
