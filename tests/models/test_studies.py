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

    def solve(self, *more, gap=GAP, **params):
        solution = self.load(*more, **params).solve(gap=gap)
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
    assert best["design"]["open"] == {
        "Shenzhen": "line",
        "Haiphong": "campus",
        "Kuantan": "take or pay",
        "Pune": "open",
    }
    flights = {(lane["from"], lane["to"], lane["mode"]) for lane in best["design"]["lanes"]}
    assert flights == {("Shenzhen", "Rotterdam", "air"), ("Shenzhen", "Genova", "air")}
    assert (mean["design"]["open"]["Kuantan"], "Pune" in mean["design"]["open"]) == ("spot", False)
    assert (likeliest["design"], mean["design"]["lanes"]) == (today["design"], [])
    study.says(
        f"It costs {(today['objective'] - best['objective']) / 1e3:.1f} million a year more",
        f"It costs {comparison.value_of_stochastic_solution / 1e3:.1f} million more",
        f"only another {comparison.value_of_perfect_information / 1e3:.1f} million",
    )
    at_war = study.solve(war_odds=0.6).design.open
    assert (at_war["Monterrey"], "Shenzhen" in at_war) == ("campus", False)

    switches = {"the contract": ["contract"], "the substitute": ["substitute"], "overtime": ["overtime"]}
    switches["all three"] = ["contract", "substitute", "overtime"]
    for name, off in switches.items():
        without = study.solve(**dict.fromkeys(off, "no"))
        extra = (without.objective - best["objective"]) / 1e3
        study.says(row(f"| {name}", f"{extra:.1f}", f"{without.scenarios.fill_rate.min():.1%}"))
        assert ("Chennai" in without.design.open) == ("overtime" in off)


def test_heat_pumps():
    study = Study("heat-pumps")
    levers = ("reserves", "second_source", "spare_capacity")

    def allowing(*allowed, **params):
        return study.solve(gap=1e-8, **{lever: "yes" if lever in allowed else "no" for lever in levers}, **params)

    today, best = study.solve(study.today, gap=1e-8), allowing(*levers)
    reserve, source, capacity = map(allowing, levers)
    no_reserve = allowing("second_source", "spare_capacity")
    rows = {"as today": today, "only a reserve": reserve, "only a second source": source}
    rows |= {"only spare capacity": capacity, "all but a reserve": no_reserve, "all three": best}
    for name, each in rows.items():
        saving, worst = (today.objective - each.objective) / 1e3, each.scenarios.cost.max() / 1e6
        study.says(row(name, f"{saving:.0f}", f"{worst:.1f}", f"{each.scenarios.fill_rate.min():.1%}"))

    [held] = best.design.reserves
    assert best.design.open == reserve.design.open == {}
    assert "Dresden" in allowing(*levers, reserve_cost=22).design.open
    before, after = (each.scenarios.set_index("scenario").cost for each in (today, best))
    study.says(
        f"Hold {held.quantity:,.0f} controllers, add capacity for {best.design.expansion['Brno']:.0f} pumps",
        f"the reserve is worth {(no_reserve.objective - best.objective) / 1e3:.0f} thousand",
        f"It adds {(reserve.objective - best.objective) / 1e3:.0f} thousand",
        f"costs {(after['calm'] - before['calm']) / 1e3:.0f} thousand in a calm season",
        f"takes {(before.max() - after.max()) / 1e6:.1f} million off",
        f"gives {len(after)} scenarios",
    )


def test_robot_parts():
    study = Study("robot-parts")
    any_one = study.solve(gap=1e-4)
    study.says(row("any one region", f"{any_one.objective / 1e6:.2f}"))
    study.says(f"in place of {len(any_one.design.reserves)}.")
    assert any_one.to_dict()["withstand"][0]["worst"]["fill_rate"] == pytest.approx(1)
