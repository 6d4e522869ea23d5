"""History under `--against`: as shipped, where it does not fit, and the invoices."""

import pytest

import scndlang
from scndlang.analysis.comparison.history import retrace
from scndlang.analysis.time_limit import Budget
from scndlang.compiler.compilation import compile_model
from scndlang.solve.control import Options
from scndlang.text.source import Source

MODEL = """
product good
type plant, depot, shop
plant works { supplies good at 1; capacity = 200 }
depot east { capacity = 120; fixed_cost = 50 }
depot west, north { fixed_cost = 50 }
shop e { demand good = 60 }
shop w { demand good = 40 }
lane works -> depot { cost = 1 }
lane east -> e { cost = 1 }
lane east -> w { cost = 4; charge toll = 1 }
lane west -> w mode road { cost = 2 }
lane west -> w mode rail { cost = 1 }
lane north -> shop { cost = 0.5 }
"""
TODAY = "open east; open west; close north\n"
FROM_EAST = "shipped east -> e = 60\nshipped east -> w = 40\n"


def history(shipped, more="", model=MODEL, today=TODAY):
    compilation = compile_model([Source("m.scnd", model + more + "\n" + today + shipped)])
    assert compilation.network, compilation.diagnostics
    return retrace(compilation.network, list(compilation.context.stated.history.values()), Budget(Options(workers=1)))


def cost(*arguments, **options):
    return pytest.approx(history(*arguments, **options).accounts.costs[0])


def misfits(*arguments, **options):
    return [
        (m.kind, m.place, round(m.recorded, 6), round(m.allowed, 6)) for m in history(*arguments, **options).misfits
    ]


def test_the_three_steps_part_rerouting_from_moving_sites(tmp_path):
    (tmp_path / "today.scnd").write_text(TODAY + FROM_EAST, encoding="utf-8")
    solution = scndlang.loads(MODEL).solve(against=tmp_path / "today.scnd")
    baseline = solution._answer.baseline
    assert baseline.history.accounts.costs[0] == pytest.approx(100 + 200 + 60 + 200)
    assert baseline.tried.objective == pytest.approx(100 + 200 + 60 + 40)
    assert solution.objective == pytest.approx(50 + 200 + 50)


def test_rows_add_up_and_what_is_not_named_is_planned():
    assert cost("shipped east -> w = 25\nshipped east -> w = 15") == 560
    assert cost("shipped west -> w = 40") == 400
    assert cost("shipped west -> w = 30\nshipped west -> w mode road = 10") == 410


def test_history_is_tried_in_the_likeliest_scenario():
    scenarios = "scenario rare { probability = 10%; scale demand by 2 }; scenario usual { probability = rest }"
    found = history(FROM_EAST, scenarios)
    assert (found.scenario, found.accounts.costs[0]) == (1, pytest.approx(560))


def test_shipments_have_periods_or_are_totals():
    twice = "periods 1..2\nduring 2 { lane east -> w { cost = 14 } }"
    assert cost("during 2 { shipped east -> w = 40 }", twice) == 100 + 2 * 260 + 40 + 600
    assert cost("shipped east -> w = 40\nshipped west -> w = 40", twice) == 100 + 2 * 260 + 200 + 40
    assert misfits("during 2 { shipped east -> w = 45 }", twice) == [("demand", "good at w in period 2", 45, 40)]
    assert misfits("shipped east -> w = 45", twice) == [("demand", "good at w", 45, 80)]


@pytest.mark.parametrize(
    ("shipped", "more", "expected"),
    [
        ("shipped west -> e = 60", "", ("lane", "good on west -> e", 60, 0)),
        ("shipped west -> w mode air = 40", "", ("lane", "good on west -> w mode air", 40, 0)),
        ("shipped north -> e = 60", "", ("closed", "good on north -> e", 60, 0)),
        ("shipped east -> e = 55", "", ("demand", "good at e", 55, 60)),
        ("shipped east -> e = 70", "", ("demand", "good at e", 70, 60)),
        (FROM_EAST, "node east { capacity = 90 }", ("limit", "capacity of east", 100, 90)),
        (FROM_EAST + "shipped works -> east = 80", "", ("balance", "good at east", 100, 80)),
        (FROM_EAST, "node west { commit to 10 }", ("limit", "commitment of west", 0, 10)),
        (
            "shipped east -> w = 10\nshipped west -> w mode rail = 30",
            "node w { max_sources = 1 }",
            ("sources", "w", 2, 1),
        ),
        (
            "shipped works -> e of good = 60",
            "material ore; lane works -> e { cost ore = 1 }",
            ("commodity", "good on works -> e", 60, 0),
        ),
        ("shipped east -> e of ore = 5", "material ore", ("unusable", "ore on east -> e", 5, 0)),
    ],
)
def test_a_misfit_is_named_once_with_its_size(shipped, more, expected):
    assert misfits(shipped, more) == [expected]
    assert history(shipped, more).accounts is None


@pytest.mark.parametrize("amount", [60.00000006, 59.99998])
def test_rounding_in_the_books_is_no_misfit(amount):
    found = history(f"shipped east -> e = {amount}", "node east { capacity = 60 }")
    assert (found.misfits, found.accounts.costs[0]) == ([], pytest.approx(400, rel=1e-5))


def test_shipments_that_are_not_used_get_a_warning(tmp_path):
    [warning] = scndlang.loads(MODEL + FROM_EAST).solve(workers=1).diagnostics
    assert ("`--against`" in warning.hint, warning.span.text) == (True, "shipped east -> e = 60")
    (tmp_path / "today.scnd").write_text(TODAY + "during 7 { shipped east -> e = 60 }", encoding="utf-8")
    [warning] = scndlang.loads(MODEL + "periods 1..2").solve(against=tmp_path / "today.scnd", workers=1).diagnostics
    assert warning.span.text == "7"


def test_demand_that_may_go_short_is_priced_and_still_told():
    found = history("shipped east -> e = 55", "node e { shortage = 20 }")
    assert found.accounts.costs[0] == pytest.approx(400 - 5 * 3 + 5 * 20)
    assert [m[:4] for m in found.misfits] == [("demand", "good at e", pytest.approx(55), 60)]


def test_history_may_break_a_rule_and_obeys_the_others():
    rules = """
    require green: charge(toll) <= 10
    decide trucks { whole; per scenario; cost = 7 }
    require flow(east -> e) <= 25 * trucks"""
    found = history(FROM_EAST, rules)
    assert (found.accounts.costs[0], [rule.label for rule in found.broken]) == (pytest.approx(581), ["green"])


def test_history_may_pass_a_cap_on_a_curve():
    found = history(FROM_EAST, "node east { charge rent at 0 = 30 }; require cap: charge(rent) <= 10")
    assert (found.accounts.costs[0], [rule.label for rule in found.broken]) == (pytest.approx(590), ["cap"])


def test_today_is_measured_against_its_own_worst_sets(tmp_path):
    model = scndlang.loads(MODEL + 'for d in depot { threat "loss of {d}" { disrupt d } }; withstand 1')
    for text, is_kept in (("open east; open north; close west", True), ("open north; close west; close east", False)):
        (tmp_path / "today.scnd").write_text(text, encoding="utf-8")
        solution = model.solve(against=tmp_path / "today.scnd")
        assert solution.objective == pytest.approx(350)
        assert solution._answer.baseline.tried.appraisal.is_feasible == is_kept


def test_sites_that_the_file_leaves_open_follow_history():
    assert cost(FROM_EAST, today="") == 510


def test_invoices_for_lanes_that_the_model_lacks_stand_apart():
    invoices = history("shipped west -> e = 60 paid 9").invoices
    assert (len(invoices.lane), invoices.unmatched) == (0, 9)


@pytest.mark.parametrize("misfit", ["", "shipped west -> e = 1 paid 9"])
def test_invoices_are_set_against_the_lanes_costs_and_charges(misfit):
    rows = "shipped east -> e = 60\nshipped east -> w = 10 paid 70\nshipped east -> w = 10\n"
    rows += "shipped west -> w = 20 paid 31\n"
    curve = "lane west -> w mode rail { charge handover at 0 = 4 }\nnode w { charge unloading = 3 }"
    found = history(rows + misfit, curve)
    invoices = found.invoices
    assert (invoices.paid.tolist(), invoices.unmatched) == ([70, 31], 9 if misfit else 0)
    assert invoices.modelled.tolist() == pytest.approx([10 * 5, 20 + 4])


@pytest.mark.parametrize(
    "statement",
    ["during 1 { scale demand by 2 }", "node e { demand good = 1 }", "scenario boom", "during 1 { disrupt east }"],
)
def test_a_file_that_changes_the_model_is_pointed_to_case(tmp_path, statement):
    (tmp_path / "today.scnd").write_text(statement, encoding="utf-8")
    with pytest.raises(scndlang.ModelError) as refusal:
        scndlang.loads(MODEL + "periods 1..2").solve(against=tmp_path / "today.scnd")
    assert "`case`" in refusal.value.diagnostics[-1].hint


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("shipped depot -> e = 1", "is a type"),
        ("shipped eats -> e = 1", "unknown"),
        ("shipped east <-> e = 1", "from one node to another"),
        ("shipped east -> e = -1", "may not be negative"),
        ("material ore\nshipped east -> e = 1", "which commodity"),
        ("periods 1..2\nshipped east -> e = 1\nduring 1 { shipped east -> w = 1 }", "only some shipments"),
        ("periods 1..2\nscenario s { during 1 { shipped east -> e = 1 } }", "same in every scenario"),
    ],
)
def test_misuse_has_a_place_and_a_remedy(text, said):
    [error] = [d for d in compile_model([Source("m.scnd", MODEL + text)]).diagnostics if d.severity == "error"]
    assert said in error.message
    assert error.span and error.hint
