"""Each paper's figure against a simulation without chance: `python -m benchmarks.siting_claims`.

It runs `solve` on the paper's bundled case, and then `compare` on that plan.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import rescuesim
from benchmarks.common import print_header, print_row
from optim.siting.proposals import OWN_METHODS


def main() -> bool:
    print_header("Case", "Figure", "Model", "Without chance", "Causes of the difference")
    explained = True
    for case in OWN_METHODS:
        with tempfile.TemporaryDirectory() as folder:
            plan = rescuesim.solve(case).save(Path(folder, "solved")) / "plan.csv"
            result = rescuesim.compare(case, plan, replications=2, workers=1)
        for check in result.summary["plans"]["plan"]["claims"]:
            figure = check["figure"] + (f" ({check['stage']})" if check["stage"] else "")
            values = (f"{check[key]:,.5g}" for key in ("value", "without_chance"))
            causes = "; ".join(step["cause"] for step in check["steps"]) or "none: they agree"
            print_row([case, figure, *values, causes if check["explained"] else "NOT EXPLAINED"])
            explained &= check["explained"]
    return explained


if __name__ == "__main__":
    warnings.simplefilter("ignore", rescuesim.InputWarning)
    sys.exit(not main())
