"""What the page shows, as plain data with every figure already in words."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np

from reports.geography import MAP, geography
from reports.maps import drawn_map
from reports.maps.layers import what_if_layers
from reports.maps.plans import fleet_rows, paired_moves
from reports.maps.zones import Zones
from reports.sections.compare import FORMULAS
from reports.text import verdicts, wording
from rescuesim.studies.common.inputs import summary_head
from rescuesim.studies.common.period import period_entry
from rescuesim.web.comparison import Comparison, Paired
from rescuesim.web.drafts import Conditions, Draft, Post, posts_of
from rescuesim.web.edits import all_drafts
from rescuesim.web.meeting import Meeting, Search
from rescuesim.web.variants import WHAT_IF
from rescuesim.web.workspace import Workspace
from scenarios.feasibility import built_sites
from scenarios.notes import collecting, listing
from scenarios.plan import Plan
from scenarios.stresses.suite import known_stresses
from scenarios.units import DAY
from scenarios.world import needs_coordinates
from sim.metrics.measures import has_calls
from sim.metrics.stress_scores import headline
from sim.metrics.table import HEADLINE

Data = dict[str, Any]
_MOST_ZONES = 20_000


class Views:
    """`setting` never changes; `state` is asked for after every change."""

    def __init__(self, meeting: Meeting) -> None:
        self.meeting, self.variants = meeting, meeting.variants
        world = self.variants.base
        self._stored = geography(world).get(MAP)
        self._zones = Zones(self._stored["zones"], _MOST_ZONES) if self._stored else None
        sites = world.scenario.region.sites
        self._names = dict(zip(sites.ids, sites.names, strict=True))
        self._xy = {s["id"]: s["xy"] for s in self._stored["sites"]} if self._stored else {}
        self._model = self.variants.model((), Conditions())
        self._headline = headline(self._model)
        self._stresses = known_stresses(world)
        self.setting = self._setting()

    def _setting(self) -> Data:
        world, run = self.variants.base, self.variants.base.settings.run
        with collecting(pass_on=False) as noted:
            head = summary_head("serve", world.scenario)
        fleet = [{"fleet": [{"site": row.site} for row in self.variants.today.rows], "moves": []}]
        return {
            "run_id": self.meeting.run_id,
            "scenario": head["scenario"],
            "warnings": head["warnings"],
            "assumed": [
                *head["scenario"]["assumptions"],
                period_entry(self._model)["text"],
                *noted.warned(),
                *noted.assumed(),
                *(f"Not used: {text}" for text in noted.unused()),
            ],
            "today": self.variants.today_name,
            "map": self._stored and self._zones and drawn_map(self._stored, self._zones, fleet),
            "sites": [
                {"id": site, "name": name, "hosts": [v for v in world.room if world.room[v][i]]}
                for i, (site, name) in enumerate(self._names.items())
            ],
            "vehicles": list(world.settings.vehicles),
            "shifts": list(world.settings.shifts),
            "stresses": [[name, own.description] for name, own in self._stresses.items()],
            "has_matrix": not all(map(needs_coordinates, world.settings.networks.values())),
            "has_calls": has_calls(world),
            "replications": run.replications,
            "days": f"{run.duration / DAY:g}",
            "seed": run.seed,
        }

    def state(self, layer: int) -> Data:
        """The plans and their figures now, with the zones' values for one layer."""
        version, work, search = self.meeting.version, self.meeting.work, self.meeting.search
        draft, found = work.draft, self.meeting.comparison(work.draft, work.conditions)
        unchanged = self.variants.plan(draft) == self.variants.today
        layers = what_if_layers(found.zones, changed=not unchanged)
        chosen = layers[min(layer, len(layers) - 1)] if layers else None
        stress = self._stresses.get(work.conditions.stress)
        return {
            "run_id": self.meeting.run_id,
            "version": version,
            "posts": [post._asdict() | {"count": count} for post, count in draft.rows],
            "closed": draft.closed,
            "new_sites": [{"id": s.id, "name": s.name, "xy": [s.x, s.y]} for s in draft.sites],
            **self._drawn(draft),
            "changes": self._changes(self.variants.today, draft),
            "unchanged": unchanged,
            "can_undo": bool(work.past),
            "can_redo": bool(work.undone),
            "conditions": work.conditions.model_dump(),
            "windows": bool(stress and stress.window),
            "result": self._result(found, draft) | _details(found),
            "layer": chosen and self._zones and chosen.drawn(self._zones),
            "plans": list(self._side_by_side(work)),
            "search": search and self._search(search, draft),
        }

    def _places(self, *drafts: Draft) -> tuple[dict[str, str], dict[str, list[float]]]:
        new = [site for draft in drafts for site in draft.sites]
        return self._names | {s.id: s.name for s in new}, self._xy | {s.id: [s.x, s.y] for s in new}

    def _drawn(self, draft: Draft) -> Data:
        names, xy = self._places(draft)
        before, after = _counts(posts_of(self.variants.today)), _counts(draft.posts)
        return {"fleet": fleet_rows(before, after, names), "moves": paired_moves(before, after, xy)}

    def _changes(self, start: Plan, draft: Draft, *others: Draft) -> list[str]:
        names, xy = self._places(draft, *others)
        words = _in_words(posts_of(start), posts_of(self.variants.plan(draft)), names, xy)
        closed = [site for site in draft.closed if not any(site in own.closed for own in others)]
        if draft.released and (start.shipments or start.assignments):
            words = chain(words, ["Give up the fixed shipments and assignments"])
        lines = Counter([*(f"Close {names.get(site, site)}" for site in closed), *words])
        return [line + f" (× {count})" * (count > 1) for line, count in lines.items()]

    def _result(self, found: Comparison, draft: Draft) -> Data:
        figures, keys = found.figures, []
        if figures:
            shown = wording.shown_figures({"today": figures.today, "plan": figures.plan})
            known = [key for key in shown if key in figures.difference]
            keys = sorted(known, key=lambda key: (key != self._headline, key not in HEADLINE))
        return {
            "done": found.done,
            "finished": found.finished,
            "problem": found.problem,
            "cautions": [
                *(text.replace(f"plan '{WHAT_IF}'", "this plan") for text in found.cautions),
                *self._standby_cautions(draft),
            ],
            "figures": [
                _row(key, key, figures) | {"label": wording.label(key), "leading": key in HEADLINE}
                for key in keys
                if figures
            ],
        }

    def _standby_cautions(self, draft: Draft) -> Iterator[str]:
        """A plan says where vehicles belong. Where they may stand by is the scenario's to say."""
        world = self.variants.base
        if not world.settings.dispatch.relocation:
            return
        built = world.scenario.region.sites.ids[built_sites(world, self.variants.plan(draft))]
        if closed := [self._names[site] for site in draft.closed if site in built]:
            yield (
                f"relocation may still send vehicles to stand by at {listing(closed)}; to rule "
                "that out, give the site a cost or the status closed in the scenario"
            )

    def _side_by_side(self, work: Workspace) -> Iterator[Data]:
        for name, draft in all_drafts(work, self.variants).items():
            plan = self.variants.plan(draft)
            yield {
                "name": name,
                "saved": name in work.named and name not in self.variants.given,
                "on_map": plan == self.variants.plan(work.draft),
                "changes": self._changes(self.variants.today, draft),
                "result": self._result(self.meeting.comparison(draft, work.conditions), draft),
            }

    def _search(self, search: Search, draft: Draft) -> Data:
        return {
            "goal": search.goal,
            "running": search.running,
            "stopped": search.stop.is_set(),
            "label": search.label,
            "share": search.share,
            "problem": search.problem,
            "changes": self._changes(self.variants.plan(search.start), draft, search.start),
        }


def _counts(posts: Mapping[Post, int]) -> Counter[tuple[str, str]]:
    return Counter((post.vehicle, post.site) for post in Counter(posts).elements())


def _in_words(
    before: Counter[Post],
    after: Counter[Post],
    names: Mapping[str, str],
    xy: Mapping[str, list[float]],
) -> Iterator[str]:
    """Each vehicle that changes its shift, moves, goes or comes."""
    gone, come = list((before - after).elements()), list((after - before).elements())

    def take(posts: list[Post], site: str, vehicle: str) -> Post | None:
        own = next((post for post in posts if post[:2] == (site, vehicle)), None)
        if own:
            posts.remove(own)
        return own

    def called(post: Post) -> str:
        return post.vehicle + f" ({post.shift})" * bool(post.shift)

    for old in list(gone):
        if new := take(come, old.site, old.vehicle):
            gone.remove(old)
            hours = f"shift {new.shift}" if new.shift else "its usual hours"
            change = f"on {hours}" if new.shift != old.shift else "with another crew"
            yield f"Put {called(old)} at {names.get(old.site, old.site)} {change}"
    for move in paired_moves(_counts(Counter(gone)), _counts(Counter(come)), xy):
        take(gone, move["from"], move["vehicle"])
        if new := take(come, move["to"], move["vehicle"]):
            yield f"Move {called(new)}: {names[move['from']]} → {names[move['to']]}"
    yield from (f"Remove {called(post)} at {names.get(post.site, post.site)}" for post in gone)
    yield from (f"Add {called(post)} at {names.get(post.site, post.site)}" for post in come)


def _row(name: str, key: str, paired: Paired) -> Data:
    """One entry of paired figures, whose metric is `key`."""
    today, plan, difference = (own[name] for own in paired)
    return {
        "key": name,
        "label": name,
        "today": wording.estimate(key, today),
        "plan": wording.estimate(key, plan),
        "difference": wording.estimate(key, difference, difference=True),
        "verdict": verdicts.verdict(key, difference),
        "numbers": {"today": today, "plan": plan, "difference": difference},
    }


def _details(found: Comparison) -> Data:
    """What is shown only for the plan on the map."""
    classes = found.classes.plan if found.classes else {}
    return {
        "classes": [_row(name, "on_time", found.classes) for name in classes if found.classes],
        "promises": [
            {
                "label": FORMULAS[name],
                "today": wording.value("on_time", today),
                "plan": wording.value("on_time", plan),
                "change": plan - today,
                "difference": wording.number("on_time", plan - today, signed=True),
            }
            for name, (today, plan) in found.promises.items()
            if np.isfinite(plan - today)
        ],
    }
