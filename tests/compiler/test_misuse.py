"""Each misuse of time, money and labels gets one error, at its place, with a remedy."""

import pytest

YEAR = "periods 1..4\n"
MONTHS = "periods jan, feb, mar\n"
SITE = YEAR + "site b { fixed_cost = 1; supplies good }\nlane b -> c { cost = 1 }\n"
RECIPE = "material ore\nproduct good { recipe light { needs ore = 1 } }\n"

# The text, with the place of the error in «»; a part of its message; a part of its remedy.
MISUSES = [
    ("periods 1..3, «2»", "declared twice", "once"),
    ("for i in 1..2 { periods «jan» }", "declared twice", "distinct"),
    ("periods «jan»..mar", "between numbers", "periods jan, feb"),
    ("periods «3..1»", "holds no period", "lower number"),
    ("periods 1..«2.5»", "whole numbers", "round"),
    ("periods «-1..3»", "lead-in", "lead_in"),
    ("periods «1 lasting 3»", "not `lasting`", "1..12"),
    ("param n = 12\nperiods «n»", "is a number", "1..n"),
    ("periods «1..9_000»", "limit of 5,000", "longer periods"),
    ("node a { «periods» 1..3 }", "cannot stand in a node", "top level"),
    (MONTHS + "during «febb» { disrupt a }", "unknown period", "`feb`"),
    (MONTHS + "during «2» { disrupt a }", "unknown period", "t.index"),
    (MONTHS + "during «mar..jan» { disrupt a }", "comes after", "earlier period first"),
    (MONTHS + "during jan lasting «1.5» { disrupt a }", "whole number", "ceil"),
    ("periods jan\nfor t in period { during «t» + 1 { disrupt a } }", "found the period", "t.index"),
    ("periods 2025, 2030\nduring «2026» { disrupt a }", "no period 2026", "from `2025` to `2030`"),
    (YEAR + "during «1.5» { disrupt a }", "whole numbers", "round"),
    (YEAR + "during 1..2 { «during» 1 { disrupt a } }", "cannot stand in `during`", "in one"),
    (YEAR + "node a { «during» 1 { capacity = 1 } }", "cannot stand in a node", "turn it round"),
    (YEAR + "during 1 { «capacity» = 1 }", "cannot stand in `during`", "node tokyo {"),
    (YEAR + "during 1 { «close» a }", "cannot stand in `during`", "from 3"),
    (YEAR + "during 1 { «site» b }", "cannot declare nodes", "node NAME"),
    (YEAR + "during 1 { node a { «fixed_cost» = 1 } }", "same in every period", "`capacity`"),
    (YEAR + "during 1 { lane a -> c { «lead_time» = 1 } }", "same in every period", "`cost`"),
    (YEAR + "scenario s { during 1 { «probability» = 1 } }", "cannot stand in `during`", "in a scenario"),
    (YEAR + "sample 2\nduring 1 { scale demand by «uniform(1, 2)» }", "drawn at random", "into a scenario"),
    (YEAR + "for i in 1..2 { during 1 { node c { «demand good = 5» } } }", "set twice", "`+=`"),
    (YEAR + "for i in 1..2 { during 1..i { «disrupt a by 1 / i» } }", "set twice", "remove one"),
    (YEAR + "«during» 1", "not how `during` is written", "during 4..9 {"),
    ("periods «2025-01»", "subtraction", '`"2025-01"`'),
    (YEAR + "during «1-3» { disrupt a }", "subtraction", "`1..3`"),
    (YEAR + "during 1 «to» 3 { disrupt a }", "did not expect", "`4..9`"),
    (YEAR + "during 3.. «{» disrupt a }", "no end", "lasting unlimited"),
    (YEAR + "scenario s { disrupt a «during» 1..2 }", "takes no `during`", "in a block"),
    ("periods 1..2\nfor t in period { node c { «demand good = t.index» } }", "set twice", "in a `during`"),
    (YEAR + "during period { scale demand by «period».index }", "no value here", "for t in period"),
    (YEAR + "node c { demand «good[2]» = 5 }", "takes no index", "during 2"),
    ("node c { demand good = «unlimited» }", "unlimited", "the most that could be sold"),
    ("node a { «holding_cost» = 1 }", "unknown property", "stores bike at"),
    ("node a { makes good at 3 «with» light }", "follows the product", "with light at"),
    ("open a from 2 «as» big", "comes before", "as large from 3"),
    ("decide x { «max» = 5 }", "unknown property", "up to Q"),
    ("decide x[site]\nrequire «x[a]» <= 1", "no decision", "for n in site"),
    ("require «y»[a] <= 1", "unknown variable", "decide y[a]"),
    ("unit money = k«€»", "needs quotes", '"k€"'),
    ("discount «-1%»", "negative", "0 or more"),
    ("discount «=» 8%", "expected a value", "discount 8%"),
    ("lead_in «0.5»", "whole number", "round"),
    ("lane a -> c { lead_time = «1.5» }", "whole number", "ceil"),
    ("lane a -> c { lead_time «good» = 1 }", "takes no commodity", "lead_time = 3"),
    ("node a { «lead_time» = 1 }", "cannot stand in a node", "in a lane"),
    ("lane a -> c { loss = «2» }", "between 0 and 1", "`2%`"),
    ("lane a -> c { loss = «100%» }", "below 100%", "`close`"),
    ("«stores» good", "cannot stand at the top level", "in a node"),
    ("node a { stores good at «-1» }", "negative", "0 or more"),
    ("node a { stores good with «x» }", "goes with `makes`", "leave it out"),
    ("node a { stock good = «unlimited» }", "unlimited", "give a number"),
    ("node a { «storage 5» }", "lacks its `=`", "storage = 4_000"),
    ("node a { «inventory» good = 5 }", "unknown property", "`stock`"),
    ("scenario s { node a { «stores» good at 1 } }", "same in every scenario", "can change"),
    ("node a { «reserve good up to 5» }", "needs a cost", "at 0"),
    ("node a { option x { «reserve up to 5 at 1» } }", "cannot stand in a node's option", "in a node"),
    ("«reserve good at a = 5»", "has no `reserve good`", "up to"),
    ("node a { reserve up to 4 at 1 }\n«reserve good at a = 5»", "at most 4", "raise its maximum"),
    (SITE + "node b { phase in; «reserve up to 4 at 1» }", "cannot have a reserve", "not phased"),
    (YEAR + "node a { «phase in» }", "nothing to decide", "fixed_cost"),
    (YEAR + "node a { «phase» up }", "not how `phase` is written", "`phase in` or `phase out`"),
    (YEAR + "lane a -> c { «phase» in }", "cannot stand in a lane", "in a node"),
    (SITE + "open b from «2»", "no `phase in`", "leave out `from`"),
    (SITE + "node b { phase in }\nclose b from «2»", "no `phase out`", "leave out `from`"),
    (SITE + "node b { expand up to 5 at 1; capacity = 1 }\nexpand b by 1 from «2»", "no `phase in`", "give it"),
    (SITE + "node b { phase in }\nopen b from «9»", "no period 9", "from `1` to `4`"),
    (SITE + "open b -> c from «2»", "all periods or in none", "phase that node"),
    (YEAR + "during 1 { «destroy» stock at a }", "normal course", "hazard"),
    ("scenario s { «destroy stock» }", "must say where", "at node"),
    ("scenario s { destroy «reserve» at a }", "takes `stock`", "reserve too"),
    ("scenario s { «destroy stock at a -> c» }", "not on lanes", "name a node"),
    ("scenario s { destroy stock at a by «50» }", "between 0 and 1", "`50%`"),
    (YEAR + "«foreseen» from 1", "cannot stand at the top level", "scenario or hazard"),
    (YEAR + "scenario s { «foreseen» 2 }", "not how `foreseen` is written", "foreseen from 3"),
    ("scenario s { «scale price at a -> c by 2» }", "not on lanes", "name a node"),
    ("node c { price good = «-5» }", "negative", "0 or more"),
    ("«maximise» profit", "unknown statement", "`maximize`"),
    ("maximize «profit»", "differs from scenario to scenario", "expected("),
    ("node a { capacity = 9; «surge up to 5» }", "needs a cost", "at 0"),
    ("node a { commit to «unlimited» }", "unlimited", "give a number"),
    ("node a { «commit» 5 }", "not how `commit` is written", "commit to 5_000"),
    ("node a { option x }\nscenario s { node a { option x { «handling» = 1 } } }", "cannot be replaced", "outside"),
    ("lane a -> c { option x { «storage» = 1 } }", "cannot stand in a lane's option", "in a node"),
    ("material ore { recipe «light» }", "is a material", "product ore"),
    ("node a { «recipe» light }", "cannot stand in a node", "in a product"),
    (RECIPE + "node a { makes good with «lite» }", "unknown recipe", "`light`"),
    ("decide «cost»", "already has a meaning", "another name"),
    ("param x = 1\ndecide «x»", "already has a meaning", "another name"),
    ("decide x\nmeasure «x» = 1", "already a decision", "another name"),
    ("scenario s { «decide» x }", "cannot stand in a scenario", "top level"),
    ("decide x { «capacity» = 1 }", "cannot stand in the block of `decide`", "in a node"),
    ("decide x { cost «good» = 1 }", "takes no commodity", "cost = 900"),
    ("decide x { «per» period }", "not how `per` is written", "per scenario"),
    ("node a { «whole» }", "cannot stand in a node", "`decide`"),
    ("decide x[a]\nrequire «x[c]» <= 1", "no decision `x[c]`", "declare it"),
    ("decide x[a]\nrequire «x» <= 1", "no decision `x`", "as many indices"),
    ("decide x\nnode a { capacity = «x» }", "no value here", "`require`"),
    ("lane a -> c mode m { cost = 1 }\nsite b\nlane b -> c { cost = 1 }\ndecide x[«site -> c»]", "one lane", "loop"),
    ("set «x» = 1", "unknown decision", "`let`"),
    ("decide x { whole }\nset x = «1.5»", "whole number", "round"),
    ("decide x { binary }\nset x = «2»", "at most 1", "lower"),
    ("decide x { per scenario }\nset x = «2»", "no part of the design", "require x == 2"),
    ("require max(«1..3») <= 1", "range cannot stand here", "within("),
    ("require «probability»(short(c) > 0) <= 5%", "unknown function", "chance rule"),
    ('unit «mony» = "€"', "unknown commodity", "`money`"),
    ("unit money = «1_000»", "changes no number", '"k€"'),
    ('node a { «title» "x" }', "cannot stand in a node", "top level"),
    ('for i in 1..2 { «title "part {i}"» }', "set twice", "remove one"),
]


@pytest.mark.parametrize(("marked", "message", "remedy"), MISUSES, ids=[case[0].split("\n")[-1] for case in MISUSES])
def test_misuse(desk, marked, message, remedy):
    compilation = desk.compile("+" + marked.replace("«", "").replace("»", ""))
    errors = [diagnostic for diagnostic in compilation.diagnostics if diagnostic.severity == "error"]
    assert len(errors) == 1, errors
    [error] = errors
    text, span = error.span.source.text, error.span
    assert f"{text[: span.start]}«{span.text}»{text[span.end :]}".endswith(marked), error
    assert message in error.message and remedy in error.hint, error


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (YEAR + "during 9..12 { disrupt a }", "outside the model's periods"),
        (YEAR + "during 5 { disrupt a }", "outside the model's periods"),
        (YEAR + "during -3 lasting 2 { disrupt a }", "outside the model's periods"),
        (YEAR + "during 3..2 { disrupt a }", "holds no period"),
        (YEAR + "scenario s { foreseen from 7 }", "outside the model's periods"),
        ("during 2..3 { disrupt a }", "just one period"),
        (YEAR + "discount 8", "800%"),
        ("periods 12", "write `1..12`"),
    ],
)
def test_a_likely_slip_gets_one_warning(desk, text, message):
    assert message in desk.only("warning", "+" + text)
