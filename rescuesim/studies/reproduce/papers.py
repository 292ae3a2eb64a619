"""What each paper reports, and how the same figures are had from its bundled case."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from optim.problem import Settings
from optim.siting import solve_world
from optim.siting.job import Answer
from scenarios.cases import case_files
from scenarios.plan import Plan
from scenarios.scenario import load_scenario
from scenarios.units import UNITS
from scenarios.world import World, build_world

AGREES, DIFFERS, UNAVAILABLE, OURS = "agrees", "differs", "cannot be had", "ours only"
NMI = UNITS["distance"]["nmi"]


class Figure(NamedTuple):
    """One line of the comparison."""

    figure: str
    published: str
    ours: str
    status: str
    note: str = ""


def compared(figure: str, published: str, ours: str, note: str = "") -> Figure:
    """A figure that can be had. It agrees if it reads the same at the paper's precision."""
    return Figure(figure, published, ours, AGREES if published == ours else DIFFERS, note)


def listed(values: Any, digits: int) -> str:
    """Numbers to so many decimals."""
    return ", ".join(f"{value:.{digits}f}" for value in values)


@dataclass
class Reproduction:
    """Solves a case, and gathers the plans that are worth simulating."""

    name: str
    world: World
    plans: dict[str, Plan] = field(default_factory=dict)

    def solve(self, keep_as: str | None = None, world: World | None = None, **keys: Any) -> Answer:
        """The case's model, with some keys changed."""
        world = world or self.world
        values = {f"models.{self.name}.{key}": value for key, value in keys.items()}
        varied = build_world(world.scenario.with_values(values), like=world)
        answer = solve_world(varied, self.name, Settings(seed=self.world.settings.run.seed))
        if keep_as:
            self.plans[keep_as] = answer.plan
        return answer


def air_centres(case: Reproduction) -> Iterator[Figure]:
    """Area A is published in full; the 42 airports are not."""
    area = build_world(load_scenario(case_files()[case.name].with_name("area-a.toml")))
    exact = case.solve(world=area)
    yield compared("Area A: centres (Table 5)", "V1, V10", ", ".join(exact.sites))
    radiated = exact.tables["assignment"].set_index("point").radiation[["V2", "V3", "V15"]]
    yield compared(
        "V1's radiation of V2, V3, V15 (Table 5)",
        "0.71, 0.39, 0.63",
        listed(radiated, 2),
        "To two decimals, since Table 3's inputs are rounded.",
    )
    front, found = (
        exact.tables["front"].sites,
        case.solve(world=area, method="mojs").tables["front"].sites,
    )
    yield Figure(
        "Area A: plans on the front, M = 5",
        "",
        f"{len(front)}; MOJS finds {front.isin(found).sum()}",
        OURS,
    )
    full = case.solve("cheapest")
    yield Figure(
        "Centres, cost, response, radiation (Table 4)",
        "5, 8.5, 3.11, 5.73",
        f"{len(full.sites)}, "
        + listed((full.figures[k] for k in ("cost", "response_min", "radiation")), 1),
        UNAVAILABLE,
        "The 42 airports' positions are unpublished, so ours is for 40 real ones. The paper's "
        "response has no stated unit, and V29 costs 2 in Table 2 but 2.5 in Table 5.",
    )
    widest = full.tables["front"].sort_values("radiation").sites.iloc[-1].split("|")
    case.plans["most radiation"] = Plan((site, "aircraft", 1) for site in widest)


def urban_depots(case: Reproduction) -> Iterator[Figure]:
    """Everything is published."""
    for p, sites, totals in (
        (7, "J2, J5, J6, J7, J8, J9, J10", "97.85, 32.63, 65.24"),
        (8, "J2, J4, J5, J6, J7, J8, J9, J10", "97.47, 32.51, 64.99"),
        (9, None, "97.47, 32.51, 64.99"),
    ):
        answer = case.solve(f"P = {p}", p=p)
        if sites:
            yield compared(f"P = {p}: depots", sites, ", ".join(answer.sites))
        ours = listed((answer.figures[key] for key in ("distance_km", "cost", "value")), 2)
        yield compared(f"P = {p}: km, cost, value", totals, ours)


def air_ground(case: Reproduction) -> Iterator[Figure]:
    """The Beijing data is unpublished, so only the shape of the study carries over."""
    why = "The Beijing data is unpublished; ours is a generated case of its shape."
    without = ["ground", "air", "transshipment"]
    for table, modes, published in (
        ("with the combined mode (Table 8)", None, ("3, 5, 2", "2, 3, 2", "0, 8, 0")),
        ("without it (Table 9)", without, ("2, 6, 2", "1, 5, 2", "0, 8, 0")),
    ):
        for theta, counts in zip((1, 0.5, 0.01), published, strict=True):
            answer = case.solve(None if modes else f"θ = {theta}", theta=theta, modes=modes)
            ours = listed(
                (answer.figures[k] for k in ("air_depots", "ground_depots", "transfer_points")), 0
            )
            yield Figure(
                f"θ = {theta}, {table}: air, ground, transfer", counts, ours, UNAVAILABLE, why
            )
            why = "As above."
    costs = [case.solve(method=method).figures["full_cover_cost"] for method in ("ilp", "greedy")]
    yield Figure("Stage 1 cost: exact, greedy", "", listed(costs, 0), OURS)


def relief_supply(case: Reproduction) -> Iterator[Figure]:
    """The paper's results do not follow from its tables, so the exact optimum is the check."""
    exact = case.solve("exact").figures
    yield Figure(
        "Early stage: delivery time in hours, coverage (Table 9)",
        "58.18, 573",
        f"{exact['early_time_min'] / 60:.2f}, {exact['early_supply']:.0f}",
        UNAVAILABLE,
        "The judgements behind the priorities are unpublished, the tables lost their separators, "
        "and the results have no units.",
    )
    yield Figure(
        "Later stage: cost, fairness (Table 10)",
        "20,900, 0.93",
        f"{exact['later_cost']:,.0f}, {exact['later_variance']:.3f}",
        UNAVAILABLE,
        "The published cost is less than that of building any one centre, 1,500,000.",
    )
    for name, more in (("VBOA", False), ("VBOA with local search", True)):
        found = case.solve(None if more else name, method="vboa", local_search=more).figures
        gaps = (
            100 * max(found[key] / exact[key] - 1, 0) for key in ("early_time_min", "later_cost")
        )
        yield Figure(f"{name}: % above the optimum, early and later", "", listed(gaps, 2), OURS)


def sea_standby(case: Reproduction) -> Iterator[Figure]:
    """The vessels and ten standby points are published; the incidents are not."""
    answers = {
        routes: case.solve(f"ours, {routes}", routes=routes) for routes in ("water", "straight")
    }
    case.plans |= case.world.scenario.plans
    radii = answers["water"].tables["radii"].radius_km
    yield compared("Radii in nmi (Table 4)", "106.67, 92.27, 178.75", listed(radii / NMI, 2))
    yield compared(
        "Radii in km (Table 4)",
        "203.72, 176.22, 331.05",
        listed(radii, 2),
        "The paper's first two disagree with its own miles.",
    )
    world, region = case.world, case.world.scenario.region
    at = [list(region.sites.ids).index(site) for site in ("4", "15", "22")]
    straight = region.frame.distance(region.sites.xy[at[:2]], region.sites.xy[[at[2]] * 2])
    by_water = world.costs("sea", world.places.sites[at[:2]], world.places.sites[at[2:]])[:, 0]
    yield Figure(
        "Longkou and Yantai to Qingdao in nmi",
        "",
        f"{listed(straight / NMI, 0)} straight; {listed(by_water / NMI, 0)} by water",
        OURS,
        "The paper's straight lines cross the Shandong peninsula.",
    )
    for routes, answer in answers.items():
        scores = answer.tables["plans"].set_index("plan").rename({"(this plan)": "ours"})
        quality = listed(scores.quality[["published", "current"]], 2)
        yield Figure(
            f"Quality of the published and the current plan, {routes}",
            "193.17, 169.88",
            quality,
            UNAVAILABLE,
            "The 143 incidents are unpublished; ours is over a water grid.",
        )
        order = scores.round(6).sort_values(list(scores.columns), ascending=False)
        ranking = ", ".join(f"{name} ({covered:.0f})" for name, covered in order.covered.items())
        yield Figure(
            f"Plans from best to worst (points covered), {routes}",
            "published, current",
            ranking,
            UNAVAILABLE,
            "The current plan has two more large vessels than the other two.",
        )


PAPERS: dict[str, tuple[str, Callable[[Reproduction], Iterator[Figure]]]] = {
    "air-centres": ("Liao et al. 2023, doi:10.3390/biomimetics8020254", air_centres),
    "urban-depots": ("Liu et al. 2023, doi:10.56578/judm020104", urban_depots),
    "air-ground": ("Zhang et al. 2019, doi:10.3390/su11123242", air_ground),
    "relief-supply": ("Sun et al. 2025, doi:10.3390/electronics14081606", relief_supply),
    "sea-standby": ("Shao et al. 2024, doi:10.3390/jmse12030497", sea_standby),
}
