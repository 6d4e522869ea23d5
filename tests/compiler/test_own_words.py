"""A word that the language gained never takes a name from a model."""

import pytest

from scndlang.language.functions import FUNCTIONS
from scndlang.language.properties import PROPERTIES
from scndlang.language.statements import STATEMENTS
from scndlang.language.words import NO_TYPE_NAMES
from scndlang.syntax.grammar import terminals
from scndlang.text.names import RESERVED

EVERY_WORD = {*STATEMENTS, *PROPERTIES, *FUNCTIONS, *filter(str.isidentifier, terminals())}
WORDS = sorted((EVERY_WORD | {"period", "profit", "money", "out"}) - NO_TYPE_NAMES - RESERVED - {"from", "to"})
SECOND_WORDS = ("to", "out", "scenario", "stock", "from", "8%", '"x y"')


def node_names(network):
    return [node.name for node in network.nodes][2:]


@pytest.mark.parametrize("word", WORDS)
def test_a_type_of_that_name_declares_nodes_in_every_shape(desk, word):
    names = [name for name in SECOND_WORDS if name != word]
    uses = [f"{word} {name}" for name in names]
    uses += [f"{word} p {{ capacity = 1 }}", f"{word} q,\n r", f"if 1 {{ for i in 1..1 {{ {word} i }} }}"]
    uses.append(f"measure count = sum(1 for n in {word})")
    network = desk.network("+" + "\n".join(uses) + '\ninclude "types.scnd"', types_scnd=f"type {word.upper()}")
    assert node_names(network) == [*(name.strip('"') for name in names), "p", "q", "r", "1"]
    assert network.measures[0].expression.constant == len(names) + 4


@pytest.mark.parametrize("word", WORDS)
def test_a_variable_of_that_name_keeps_its_uses(desk, word):
    text = f"""+table t = "t.csv"
    for {word} in t {{ {word}.kind {word}.name; {word}["kind"] second }}
    for {word} in [site] {{ {word} third; {word} fourth {{ capacity = 1 }} }}
    param {word} = 3
    measure twice = 2 * {word}"""
    network = desk.network(text, t_csv="kind,name\nsite,first")
    assert node_names(network) == ["first", "second", "third", "fourth"]
    assert network.measures[0].expression.constant == 6


@pytest.mark.parametrize("word", WORDS)
def test_a_node_commodity_option_or_mode_may_have_that_name(desk, word):
    text = f"""product {word}; type site
    site {word} {{ makes {word} at 1; option {word} {{ fixed_cost = 5 }} }}
    site c {{ demand {word} = 1 }}
    lane {word} -> c mode {word} {{ cost {word} = 1 }}
    open {word} as {word}"""
    assert desk.network(text).commodities[0].name == word


def test_a_type_from_a_table_wins_too(desk):
    text = '+table t = "t.csv"\nfor r in t { type r.kind }\ntitle "Europe"\nduring peak { capacity = 1 }'
    compilation = desk.compile(text, t_csv="kind\nTitle\nduring")
    assert (node_names(compilation.network), compilation.context.stated.title) == (["Europe", "peak"], None)


def test_a_model_may_use_the_statement_beside_its_own_name(desk):
    text = """+param discount = 100%
    type stores, during
    stores corner
    periods 1..2
    discount discount
    node a { stores good }
    during 2..2 { scale demand by 4 }"""
    assert desk.optimum(text) == 10 + 40 / 2
