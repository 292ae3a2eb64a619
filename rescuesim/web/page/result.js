// The plan's figures against today's. The server has worded them; this only lays them out.
"use strict";

const VERDICTS = { better: "Better than today", worse: "Worse than today", level: "No clear difference" };

/** A verdict is a word as well as a colour. */
const verdictOf = ({ verdict }) =>
  verdict === "better" || verdict === "worse" ? element("span", { className: `verdict ${verdict}` }, verdict) : "";

function difference({ difference, verdict }) {
  const cell = withInterval(difference.replaceAll("-", "−"));
  cell.firstChild.className = verdict ?? "";
  return cell;
}

const withoutInterval = (figure) => figure.split(" (")[0];

function figureTable(rows, unchanged, title = "", brief = true) {
  const cell = (tag) => (content) => element(tag, { className: "figure" }, content);
  const level = (figure) => withInterval(brief ? withoutInterval(figure) : figure);
  const judged = (row) => element("div", {}, level(row.plan), verdictOf(row));
  const line = (row) => element("tr", {}, element("th", { scope: "row" }, row.label),
    ...(unchanged ? [withInterval(row.today)] : [level(row.today), judged(row), difference(row)]).map(cell("td")));
  const heads = unchanged ? ["Today"] : ["Today", "What if", "Difference"];
  return element("table", {}, element("tr", {}, element("th", {}, title), ...heads.map(cell("th"))), ...rows.map(line));
}

/** The simulated difference and its interval, on one axis with what the formulas promise. */
function gauge(lead, promises, finished) {
  const { mean, low, high } = lead.numbers.difference;
  if (mean === null) return null;
  // Early intervals are very wide, and would squeeze all else into a point. They fade out instead.
  const marks = [0, mean, ...promises.map(({ change }) => change), ...(finished && low !== null ? [low, high] : [])];
  const margin = (finished ? 0.1 : 0.4) * Math.max(Math.max(...marks) - Math.min(...marks), 0.005);
  const [least, most] = [Math.min(...marks) - margin, Math.max(...marks) + margin];
  const percent = (value) => 100 * Math.min(Math.max((value - least) / (most - least), 0), 1);
  const mark = (className, from, to) => {
    const node = element("div", { className });
    Object.assign(node.style, { left: `${percent(from)}%`, width: to === undefined ? "" : `${percent(to) - percent(from)}%` });
    return node;
  };
  const row = (label, words, title, ...drawn) => [
    element("span", { title }, label),
    element("div", { className: "track" }, mark("zero", 0), ...drawn),
    element("span", {}, words.replace("-", "−")),
  ];
  const range = low === null ? [] : [mark(`range ${lead.verdict}${low < least || high > most ? " cut" : ""}`, low, high)];
  return element("div", { className: "gauge" },
    ...row("Simulation", lead.difference.split(" ")[0], "", ...range, mark(`mean ${lead.verdict}`, mean)),
    ...promises.flatMap(({ label, difference, today, plan, change }) =>
      row(label, difference, `It promises ${plan}, against ${today} today`, mark("promise", change))),
    element("span", { className: "note" }, promises.length ? "◆ formula's promise" : ""),
    element("div", { className: "track axis" }, Object.assign(mark("note", 0), { textContent: "0" })));
}

function conditionsInWords({ conditions: { stress, demand }, windows }) {
  const parts = [stress && `under '${stress}'`, demand !== 1 && `at ${Math.round(100 * demand)} % of the demand`];
  const words = parts.filter(Boolean).join(", ");
  return words && `Both plans are ${words}. ${windows ? "Only calls during the stress count. " : ""}`;
}

function headline(state) {
  const { unchanged, result: { figures: [lead], finished } } = state;
  const big = (figure, className = "") => {
    const [number, ...unit] = withoutInterval(figure).replace("-", "−").split(" ");
    const words = ` ${unit.join(" ")} ${lead.label.toLowerCase()}`;
    return element("p", { className: `big ${className}` }, number, element("small", {}, words));
  };
  const interval = (side) => {
    const range = lead[side].match(/\((.*)\)/)?.[1].replaceAll("-", "−");
    if (lead.numbers[side].low === null) return finished ? "No interval" : "No interval yet";
    return range ? `95 % interval ${range}` : "The same in every replication";
  };
  if (unchanged) return [element("h2", {}, "Today's plan"), big(lead.today), element("p", {}, interval("today"))];
  const verdict = VERDICTS[lead.verdict];
  const title = verdict ? verdict + (finished ? "" : ", so far") : finished ? "Too few runs to tell" : "First estimate";
  return [
    element("h2", { className: lead.verdict }, title),
    big(lead.difference, lead.verdict),
    element("p", {}, interval("difference")),
  ];
}

function resultParts(state, { replications, days, map, warnings, scenario }) {
  const { unchanged, result: { figures, promises, done, finished, problem } } = state;
  if (problem) return [element("h2", {}, "This plan cannot be simulated"), element("p", { className: "alert problems" }, problem)];
  const progress = element("progress", { max: replications, value: done, ariaLabel: "Replications", hidden: finished });
  const count = finished ? done : `${done} of ${replications}`;
  const basis = element("p", { className: "basis note" }, `Simulated: ${count} × ${days} days${scenario.assumptions.length ? ", on assumed inputs" : ""}`, progress);
  if (!figures.length) {
    const first = "The first run after installing takes about a minute, while the simulator is compiled.";
    const words = finished ? "No calls or deliveries arose" : "Simulating…";
    return [element("h2", {}, words), element("p", { className: "big" }, "…"), basis,
      !finished && !document.body.dataset.warm && element("p", { className: "note" }, first)];
  }
  const start = map ? "Drag a vehicle to another site, click a station to change it, or click anywhere to try a new one."
    : "Choose a station to change it.";
  const cautions = [...warnings, ...state.result.cautions].map(sentence);
  const others = figures.filter((row, i) => (i ? row.leading : !unchanged));
  return [
    ...headline(state),
    basis,
    cautions.length && list(cautions, "alert"),
    conditionsInWords(state) && element("p", { className: "conditions" }, conditionsInWords(state),
      state.conditions.stress && !unchanged ? "The formulas leave the stress out." : ""),
    unchanged ? element("p", { className: "start" }, start) : gauge(figures[0], promises, finished),
    figureTable(others, unchanged),
  ];
}

function showResult(state, setting) {
  const { result, unchanged, changes } = state;
  render(byId("result"), [result, unchanged, state.conditions], () => resultParts(state, setting));
  render(byId("changes"), changes, () => (changes.length ? [element("h3", {}, "Changes from today"), list(changes)] : []));
  byId("more").hidden = !result.figures.length;
  const promised = result.promises.map((row) => ({ ...row, difference: `${row.difference} points` }));
  render(byId("all-figures"), [result, unchanged], () => [
    figureTable(result.figures, unchanged, "", false),
    result.classes.length > 1 && figureTable(result.classes, unchanged, "On time, by class"),
    promised.length && figureTable(promised, unchanged, "On time, by formula"),
  ]);
  const [lead] = result.figures;
  if (lead) document.body.dataset.warm = "true";
  const spoken = !result.finished || !lead ? result.problem : unchanged ? `Today's plan. ${lead.label}: ${lead.today}`
    : `${VERDICTS[lead.verdict] ?? "Finished"}. ${lead.label}: ${lead.difference}`;
  render(byId("spoken"), spoken, () => [spoken]);
}

function searchOutcome({ goal, running, stopped, label, problem, changes }) {
  if (running) return stopped ? "Stopping…" : `${label}…`;
  if (problem) return `The search failed: ${problem}`;
  const before = stopped ? " before it was stopped" : "";
  if (!changes.length) return `The search found no better ${goal === "suggest" ? "move" : "plan"}${before}.`;
  const what = changes.length === 1 ? `${changes[0]}.` : `The search made ${changes.length} changes${before}.`;
  return `${what} Undo takes ${changes.length === 1 ? "it" : "them"} back.`;
}

function showSearch({ search }) {
  const [running, focused] = [Boolean(search?.running), document.activeElement];
  for (const id of ["suggest", "optimize"]) byId(id).hidden = running;
  for (const id of ["search-progress", "stop-search"]) byId(id).hidden = !running;
  if (focused.hidden && byId("search").contains(focused)) byId(running ? "stop-search" : search?.goal ?? "suggest").focus();
  if (search?.share > 0.01) byId("search-progress").value = search.share;
  else byId("search-progress").removeAttribute("value");
  const words = search ? searchOutcome(search) : "";
  render(byId("search-outcome"), words, () => [words]);
}
