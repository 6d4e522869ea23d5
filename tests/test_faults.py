"""The faults that were found in use, in files as people save them and in models that mislead their authors.

expected.json gives each model's `objective` (null for infeasible), or the words that it `refuses` with; and the words
that it `warns` with, or [] for no warning. A word may list alternatives, as in "total|subtotal".
"""

import json
from pathlib import Path

import pytest

import scndlang

FAULTS = Path(__file__).parent / "cases" / "faults"
CASES = [
    pytest.param(FAULTS / group / name, expected, method, id=f"{group}/{name} by {method}")
    for group in ("files", "meaning", "calendar")
    for name, expected in json.loads((FAULTS / group / "expected.json").read_text(encoding="utf-8")).items()
    for method in expected.get("methods", ["auto"])
]


def assert_says(diagnostics, severity, words):
    said = " ".join(f"{d.message} {d.hint}" for d in diagnostics if d.severity == severity).casefold()
    assert bool(said) == bool(words), said
    assert [word for word in words if not any(spelling in said for spelling in word.split("|"))] == [], said


@pytest.mark.parametrize(("model", "expected", "method"), CASES)
def test_a_fault_gives_the_right_answer_or_a_clear_message(model, expected, method):
    try:
        solution = scndlang.load(model).solve(method=method, gap=1e-7)
    except scndlang.ModelError as error:
        assert "refuses" in expected, str(error)
        assert_says(error.diagnostics, "error", expected["refuses"])
        return
    assert "objective" in expected or "refuses" not in expected
    if "objective" in expected:
        assert solution.status == ("infeasible" if expected["objective"] is None else "optimal")
    if expected.get("objective") is not None:
        assert solution.objective == pytest.approx(expected["objective"], rel=1e-6, abs=1e-6)
    if "warns" in expected:
        assert_says(solution.diagnostics, "warning", expected["warns"])
