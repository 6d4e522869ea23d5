"""Each study's page must tell what its model says."""

from pathlib import Path

import pytest

import scndlang

ROOT = Path(__file__).parents[2]
GAP = 1e-6  # so that the design does not depend on the method


class Study:
    def __init__(self, name):
        self.folder = ROOT / "models" / name
        self.today = self.folder / "today.scnd"
        self.page = " ".join((ROOT / "docs/studies" / f"{name}.md").read_text(encoding="utf-8").split())

    def load(self, *more, **params):
        model = scndlang.load([self.folder / "model.scnd", *more], params)
        assert model.diagnostics == []
        return model

    def solve(self, *more, **params):
        solution = self.load(*more, **params).solve(gap=GAP)
        assert (solution.status, solution.diagnostics) == ("optimal", [])
        return solution

    def says(self, *phrases):
        assert [phrase for phrase in phrases if phrase not in self.page] == []


def row(*cells):
    return f"{' | '.join(cells)} |"


def listed(names):
    return f"{', '.join(names[:-1])} and {names[-1]}"


def added(design, before):
    return [name for name in design["open"] if name not in before["open"]]


def test_japan():
    study = Study("japan-parts")
    [today] = study.load(study.today).sweep("caution", [0]).to_dict()["rows"]
    cheapest, dual = study.load(caution=0).sweep("sources", [1, 2], gap=GAP).to_dict()["rows"]
    sweep = study.load().sweep("caution", [0.2], gap=GAP)
    [best] = sweep.to_dict()["rows"]
    for name, each in {"today": today, "(`caution=0`)": cheapest, "`sources=2`)": dual, "20%`)": best}.items():
        amounts = each["design"]["cost"], each["expected_cost"], each["cvar"]
        study.says(row(name, *(f"{amount / 1e6:.1f}" for amount in amounts), f"{each['fill_rate']:.1%}"))
    assert dual["fill_rate"] == pytest.approx(cheapest["fill_rate"])

    new = added(best["design"], today["design"])
    now, then = study.load().stress(study.today).knockouts, study.load().stress(sweep.solutions[0]).knockouts
    stoppers = now.query("kind == 'node' and fill_rate == 0")
    study.says(
        f"suppliers {listed(new[:5])}, and the plants {listed(new[5:])}.",
        f"{listed(added(cheapest['design'], today['design']))} pay for themselves",
        f"costs {(best['expected_cost'] - today['expected_cost']) / 1e6:.1f} billion a year more",
        f"takes {(today['cvar'] - best['cvar']) / 1e6:.1f} billion off",
        f"any one of {len(stoppers)} sites",
        f"leaves {then.fill_rate.min():.0%} of demand served",
    )


def test_europe():
    study = Study("europe-distribution")
    today, free = study.solve(study.today, co2_cap=1e6), study.solve(co2_cap=1e6)
    best, strict = study.solve(), study.solve(co2_cap=12_000)

    def trains(solution):
        return [lane for lane in solution.design.lanes if lane.mode == "rail"]

    for name, each in {"today, ignoring the cap": today, "cap": free, "recommended": best, "tonnes": strict}.items():
        co2 = max(scenario["measures"]["co2"] for scenario in each.to_dict()["scenarios"])
        study.says(row(name, f"{each.objective / 1e3:.1f}", f"{co2 / 1e3:.1f}", str(len(trains(each)))))
    before, after, [train] = today.design.to_dict(), best.design.to_dict(), trains(best)
    study.says(
        f"Close {listed(added(before, after))}, open {listed(added(after, before))}",
        f"trains from {train.origin} to {train.destination}",
        f"saves {(today.objective - best.objective) / 1e3:.1f} million",
        f"The cap costs {(best.objective - free.objective) / 1e3:.1f} million",
        f"another {(strict.objective - best.objective) / 1e3:.1f} million",
    )
    mean = study.load().compare(gap=GAP).to_dict()["designs"][1]
    assert (mean["design"]["open"], mean["broken_rules"]) == (after["open"], ["carbon"])
    assert mean["failed_scenarios"] == ["eastern growth"]
    assert not any(lane["mode"] == "rail" for lane in mean["design"]["lanes"])


def test_global_sourcing():
    study = Study("global-sourcing")
    comparison = study.load().compare(study.today, gap=GAP)
    assert (comparison.complete, comparison.diagnostics) == (True, [])
    best, mean, likeliest, today = comparison.to_dict()["designs"]
    for name, each in {"today": today, "mean values": mean, "recommended": best}.items():
        costs = (f"{each[key] / 1e3:.1f}" for key in ("expected_cost", "worst_cost"))
        study.says(row(name, *costs, f"{each['worst_fill_rate']:.1%}"))
    assert best["design"]["open"] == {"Shenzhen": "line", "Haiphong": "campus", "Chennai": "line"}
    assert best["design"]["lanes"] == [{"from": "Shenzhen", "to": "Genova", "mode": "air"}]
    assert (likeliest["design"], mean["design"]["lanes"]) == (today["design"], [])
    study.says(
        f"It costs {(today['objective'] - best['objective']) / 1e3:.1f} million a year more",
        f"It costs {comparison.value_of_stochastic_solution / 1e3:.1f} million more",
        f"only another {comparison.value_of_perfect_information / 1e3:.1f} million",
    )
    at_war = study.solve(war_odds=0.6).design.open
    assert (at_war["Monterrey"], "Shenzhen" in at_war) == ("campus", False)
