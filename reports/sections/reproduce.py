"""The papers' figures beside ours, and their plans in simulation."""

from reports.data import ResultData
from reports.sections.section import Section
from reports.text import wording


def sections(result: ResultData) -> list[Section]:
    """Two tables for each paper."""
    found = []
    for name, case in result.summary["cases"].items():
        rows = [
            [f["figure"], f["published"], f["ours"], f["status"], f["note"]]
            for f in case["figures"]
        ]
        header = ["Figure", "Published", "Ours", "Status", "Why"]
        found.append(Section(f"{name}: {case['paper']}", header, rows, labels=len(header)))
        plans = case["plans"]
        keys = [
            key
            for key in wording.shown_figures(plans)
            if key in (*wording.HEADLINE, "hospital_on_time", "relief_early", "relief_late")
        ]
        rows = [
            [plan, *(wording.estimate(key, scores.get(key)) for key in keys)]
            for plan, scores in plans.items()
        ]
        note = " ".join([wording.basis(case), "Assumed:", *case["assumptions"]])
        found.append(Section(f"{name}, simulated", ["Plan", *map(wording.label, keys)], rows, note))
    return found
