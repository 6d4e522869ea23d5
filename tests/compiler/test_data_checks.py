import pandas as pd
import pytest

import scndlang

ORDERS = pd.DataFrame({"shop": ["a", "b", "A ", "a"], "day": ["x", "x", "x", ""], "kg": ["1", "2", "4", "8"]})
MODEL = """product good; type site
site hub { supplies good }; site store { demand good = 1 }; lane hub -> store { cost = 1 }
"""


def load(text):
    return scndlang.loads(MODEL + text, tables={"orders": ORDERS} if "orders" in text else {})


@pytest.mark.parametrize(
    ("text", "message", "hint"),
    [
        ('for r in orders { check r.kg < 8 else "too heavy; split it" }', "`kg` is `8`: too heavy", "split it"),
        ('for r in orders { check unique(r.shop, r.day) else "twice" }', ", as in row ", None),
        ('for r in orders { check r.day == "x" else "wrong day; give x" }', "`day` is blank", "give x"),
        ('check count(l for l in lane) > 1 else "one lane; add another"', "one lane", "add another"),
        ('check 1 > 2 else "wrong"\nclose nowhere', "wrong", None),
        ('for r in orders { check r.kilo > 0 else "x" }', "no column `kilo`", "its columns are"),
        ('check nothing > 0 else "x"', "`nothing`", ""),
        ("check 1 > 0", "lacks its `else`", "end it like"),
        ('node hub { check 1 > 0 else "x" }', "`check` cannot stand", "it belongs"),
        ('check cost > 0 else "x"', "", ""),
        ('for r in orders { check unique(r.shop, 1) else "x" }', "cells of one row", "write it like"),
    ],
)
def test_a_check_gives_one_error(text, message, hint):
    with pytest.raises(scndlang.ModelError) as raised:
        load(text)
    [error] = raised.value.diagnostics
    assert message in error.message and (error.hint is None if hint is None else hint in error.hint)


@pytest.mark.parametrize(
    ("rows", "kg"),
    [
        ("orders where unique(r.shop)", 1 + 2),
        ("orders where unique(r.shop, r.day)", 1 + 2 + 8),
        ("orders where sum(1 for i in 1..2 where unique(r.shop, r.day)) > 0", 1 + 2 + 8),
        ('distinct(q for q in orders where q.shop == "a")', 1 + 4 + 8),
    ],
)
def test_rows_are_picked(rows, kg):
    assert load(f"for r in {rows} {{ node store {{ demand good += r.kg }} }}").solve().objective == 1 + kg


def test_a_check_uses_no_row_and_takes_no_name():
    model = load('type check\ncheck point\nfor r in orders { check r.kg > 0 else "x" }')
    assert (str(model)[:7], model._compilation.data[0].unused) == ("3 nodes", 4)
