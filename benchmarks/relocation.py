"""DMEXCLP against static bases on Utrecht, on the same million calls.

python -m benchmarks.relocation
"""

from benchmarks.common import SHARED, print_header, print_row
from reports.text import wording
from rescuesim import load_scenario
from scenarios.world import build_world
from sim.metrics.figures import plan_figures
from sim.model import Model
from sim.replicate import replicate

KEYS = ("on_time", "mean_response_min")


def main() -> None:
    """Print each policy's figures and its paired difference from static bases."""
    scenario = load_scenario(SHARED / "utrecht")
    plan, policies = scenario.plans["current"], {"static bases": scenario}
    for busy in (0.3, 0.4, 0.5):
        relocation = {"method": "dmexclp", "busy_fraction": busy}
        policies[f"DMEXCLP, busy fraction {busy}"] = scenario.with_values(
            {"dispatch.relocation.ambulance": relocation}
        )
    print_header("Policy", "On time", "Change", "Mean response", "Change")
    static = None
    for name, variant in policies.items():
        model = Model(build_world(variant))
        figures = plan_figures(model, plan, replicate(model, {"": plan}, 1, 60)[""])
        static, cells = static or figures, [name]
        for key in KEYS:
            change = None if figures is static else (figures[key] - static[key]).interval()
            cells += [
                wording.estimate(key, figures[key].interval()),
                wording.estimate(key, change, difference=True),
            ]
        print_row(cells)


if __name__ == "__main__":
    main()
