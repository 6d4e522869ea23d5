"""Any text gives a network or a diagnostic. Set SCNDLANG_FUZZ to run more rounds."""

import os
import random
from pathlib import Path

import pytest

from scndlang.compiler.compilation import compile_model
from scndlang.compiler.state.files import Files
from scndlang.language.functions import FUNCTIONS
from scndlang.language.properties import PROPERTIES
from scndlang.language.statements import STATEMENTS
from scndlang.report.terminal.messages import render
from scndlang.syntax.lexer import tokenize
from scndlang.text.source import Source

ROUNDS = int(os.environ.get("SCNDLANG_FUZZ", "200"))
CASES = Path(__file__).parents[1] / "cases" / "solve"
MODELS = [path.read_text(encoding="utf-8") for path in sorted(CASES.parent.glob("[smt]*/*.scnd"))]
LINES = [line for model in MODELS for line in model.splitlines()]
SYMBOLS = '{ } ( ) [ ] , . .. = += == <= >= < != -> <-> + - * / ^ : ; " \\ # % “ \n \t \0 \ud800 é 東'
WORDS = [*STATEMENTS, *PROPERTIES, *FUNCTIONS, *SYMBOLS.split(" ")]
WORDS += [
    "and",
    "or",
    "not",
    "in",
    "at",
    "by",
    "of",
    "to",
    "up",
    "as",
    "else",
    "where",
    "mode",
    "from",
    "rest",
    "commodity",
    "unlimited",
    "0",
    "1",
    "-1",
    "1e308",
    "1e-320",
    "5%",
]
ATOMS = [
    "a",
    "c",
    "site",
    "good",
    "product",
    "lane",
    "node",
    "commodity",
    "r",
    "r.customer",
    "t",
    "l",
    "l.from",
    "l.mode",
    "a.x",
    "from",
    "distance",
    "cost",
    "m",
    "p",
    "rest",
    '""',
]
ATOMS += ["0", "1", "2.5", "001", "1e308", "unlimited", "[]", "[a,c]", "[1,2]", "[[a],[l]]", "true"]
ATOMS += ["period", "jan", "feb", "w", "d", "d[a]", "d[a -> c]", "profit", "light"]
TEMPLATES = [
    *("let v = ?", "if ? { }", "for v in ? where ? { site ? }", "site ? { let x = ? }", "product ? { needs ? = ? }"),
    *("node ? { demand ? += ?; capacity = ?; expand up to ? at ? }", "node a { option ? { capacity ? = ? } }"),
    *(
        "lane ? -> ? mode ? where ? { cost ? = ? }",
        "lane a -> c { distance = ?; cost = ? }",
        "node a { position = ?, ? }",
    ),
    *("scenario s { disrupt ? by ? }", "scenario s { scale cost of ? at ? by ? }", "hazard ? { probability = ? }"),
    *("scenario s { node ? { demand ? += ?; shortage = ? } }", "scenario s { lane ? -> ? { capacity ? = ? } }"),
    *("require ?: ? <= ?", "measure ? = ?", "minimize ?", "open ? as ?", "close ?", "expand ? by ?", "sample ? seed ?"),
    *("table u = ? header ?", 'include "{?}"'),
    *(
        "periods ?, ?..?",
        "during ? { scale price of ? by ? }",
        "during ?..? { require ? <= ? }",
        "discount ?",
        "lead_in ?",
    ),
    *("hazard h { foreseen from ?; during ? lasting ? { destroy stock of ? at ? by ? } }", "unit ? = ?", "title ?"),
    *("node ? { stores ? at ?; stock ? = ? }", "node a { reserve ? up to ? at ?; storage ? = ? }", "maximize ?"),
    *("node ? { capacity = 5; commit to ? at ?; surge up to ? at ? }", "node c { price ? = ?; backlog = ? }"),
    *("lane a -> c { lead_time = ?; loss ? = ? }", "lane a -> c { option ? { cost ? = ?; running_cost = ? } }"),
    *("node a { makes ? with ? at ? }", "product ? { recipe ? { needs ? = ? } }", "reserve ? at ? = ?"),
    *("decide ?[?, ?] { up to ?; cost = ? }", "set ?[?] = ?", "require d[?] <= within(?..?, ?)"),
    *("node a { fixed_cost = 1; phase in; phase out }; open ? from ?; close ? from ?", "expand ? by ? from ?"),
]
SETTING = """product good; type site, customer; param p = 2; table t = "names_and_tables.orders.csv"
site a { supplies good; let x = 1 }; customer c { demand good = 1 }; lane a -> c { cost = 1 }; measure m = flow(a -> c)
decide d[a]; product good { recipe light }
"""


def soup(generator):
    return " ".join(generator.choices(WORDS, k=generator.randrange(40)))


def mutant(generator):
    words = [token.text for token in tokenize(generator.choice(MODELS)) if token.type != "COMMENT"]
    for _ in range(generator.randint(1, 3)):
        at = generator.randrange(len(words))
        other = generator.choice(
            [[], [generator.choice(words)], [generator.choice(WORDS)], [f"\n{generator.choice(LINES)}\n"]]
        )
        words[at : at + generator.randrange(2)] = other
    return " ".join(words).replace('" ', '"').replace(' "', '"')


def expression(generator, depth):
    if depth == 0 or generator.random() < 0.6:
        return generator.choice(ATOMS)
    x, y, function = expression(generator, depth - 1), expression(generator, depth - 1), generator.choice([*FUNCTIONS])
    operator = generator.choice(["+", "*", "/", "^", "==", "<", "and", "in", "-"])
    forms = [f"({x} {operator} {y})", f"{function}({x})", f"{function}({x}, {y})", f"{function}({x} -> {y})"]
    return generator.choice([*forms, f"sum({x} for w in {y})", f'"{{{x}}}"', f"r[{x}]", f"({x} in {y}..3)"])


def ill_typed(generator):
    """Well formed, with values of every kind in every place."""
    first, *rest = generator.choice(TEMPLATES).split("?")
    statement = first + "".join(expression(generator, 2) + part for part in rest)
    periods = generator.choice(["", "periods 1..3\n", "periods jan, feb\n"])
    around = generator.choice(["@", "for r in t { @ }", "for l in lane, r in t { @ }", "for w in period { @ }"])
    return SETTING + periods + around.replace("@", statement)


@pytest.mark.parametrize("make", [soup, mutant, ill_typed])
def test_any_text_gives_a_network_or_an_error(make):
    for seed in range(ROUNDS):
        text = make(random.Random(seed))
        try:
            compilation = compile_model([Source(str(CASES / "m.scnd"), text)], files=Files(CASES))
            shown = [render(diagnostic) for diagnostic in compilation.diagnostics]
        except Exception as error:
            error.add_note(f"seed {seed}:\n{text!a}")
            raise
        assert (compilation.network is None) == any(line.startswith("error") for line in shown), text
