"""An equality in `where` is served by an index, which must not change what the loop sees."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scndlang.compiler.compilation import compile_model
from scndlang.text.source import Source

ROWS = "k,v\n" + "".join(f"n{i},{i}\n" for i in range(1000))
TABLE = 'table t = "t.csv"\n'
NODES = "for r in t { site r.k { let v = r.v; supplies good }; lane r.k -> c { cost = 1 } }\n"


@pytest.mark.parametrize(
    "expression",
    [
        "sum(y.v for x in t, y in t where x.k == y.k)",
        "sum(y.v for x in t, y in t where y.v >= 0 and (y.k == x.k and x.v == y.v))",
        "sum(sum(y.v for y in t where y.k == x.k) for x in t)",
        "sum(sum(y.v for y in t where y.v == i) for i in 0..999)",
        "sum(sum(n.v for l in lane where l.from == n) for n in site where n != a)",
        "sum(r.v for r in t where r.k in site)",
    ],
)
def test_a_join_takes_linear_work(desk, expression):
    compilation = desk.compile(f"+{TABLE}{NODES}measure m = {expression}", t_csv=ROWS)
    assert compilation.network.measures[0].expression.constant == sum(range(1000))
    assert compilation.context.budget.iterations < 10_000


KEYS = st.lists(st.sampled_from(["1", "1.0", "01", "2", "a", "A", ""]), min_size=1, max_size=5)


@settings(max_examples=40)
@given(KEYS, KEYS, st.sampled_from(["x.k == y.k", "x.k + 0 == y.k", "x.k == y.k + 0", '"{x.k}" == y.k']))
def test_the_index_agrees_with_trying_every_pair(left, right, equality):
    import pandas as pd

    tables = {name: pd.DataFrame({"k": keys, "i": range(len(keys))}) for name, keys in (("t", left), ("u", right))}

    def outcome(condition):
        text = f'type site\nsite a\nfor x in t, y in u where {condition} {{ site "{{x.i}} {{y.i}}" }}'
        compilation = compile_model([Source("m", text)], tables=tables)
        return list(compilation.context.nodes), compilation.network is None

    assert outcome(equality) == outcome(f"not not {equality}")
