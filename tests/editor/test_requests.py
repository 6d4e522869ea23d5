import pytest
from lsprotocol import types
from pygls.exceptions import JsonRpcException

from scndlang.editor.colours import LEGEND

pytestmark = pytest.mark.asyncio(loop_scope="module")


async def complete(editor, addition):
    await editor.type()
    await editor.type(editor.model + "\n" + addition.replace("|", ""))
    place = editor.at("cost = 1 }\n\n" + addition)
    found = await editor.client.text_document_completion_async(types.CompletionParams(**place))
    return {item.label: item for item in found.items}


@pytest.mark.parametrize(
    ("addition", "offered", "withheld"),
    [
        ("|", {"lane", "param", "depot"}, {"capacity", "disrupt"}),
        ("depot x {\n  cap|", {"capacity", "supplies", "option"}, {"cost", "lane"}),
        ("lane a -> b { if x { | } }", {"cost", "usage"}, {"demand"}),
        ("scenario s { | }", {"probability", "disrupt", "node"}, {"demand"}),
        ("scenario s { node tokyo { | } }", {"demand"}, {"location"}),
        ("lane tokyo -> |", {"大阪", '"São Paulo"', "shop"}, {"bike", "rate"}),
        ('close "S|"', {'"São Paulo"'}, {"大阪"}),
        ("lane tokyo -> shop |", {"mode", "where"}, {"tokyo"}),
        ("lane tokyo -> shop { cost = |", {"rate", "distance", "sqrt"}, {"flow", "tokyo"}),
        ("depot x { demand |", {"bike", "product"}, {"tokyo"}),
        ("open tokyo as |", {"small"}, {"tokyo"}),
        ("require flow(tokyo -> shop, |", {"bike"}, {"tokyo"}),
        ("for x in |", {"sites", "depot", "lane"}, {"rate"}),
        ("for s in sites { shop s.|", {"name", "weekly_sales", '["Rent ($)"]'}, {"lat"}),
        ('for s in sites { shop "DC {s.|}" }', {"name"}, {"lat"}),
        ('for s in sites { shop s["|"] }', {'"Weekly Sales"'}, {"name"}),
        ("let x = sum(s.| for s in sites)", {"weekly_sales"}, {"lat"}),
        ("for p in plant where p.|", {"lat", "region"}, {"weekly_sales"}),
        ("for s in sites { let y = 1 }\nlet x = |", {"rate"}, {"s", "y"}),
        ('table t = "|"', {'"sites.csv"'}, {"rate"}),
        ("# lane |", set(), {"tokyo", "lane"}),
    ],
)
async def test_completion_knows_its_place(editor, addition, offered, withheld):
    found = (await complete(editor, addition)).keys()
    assert offered <= found and not withheld & found


async def test_a_column_that_is_no_word_replaces_the_dot(editor):
    found = await complete(editor, "for s in sites { let x = s.re| }")
    assert editor.edited([found['["Rent ($)"]'].text_edit]).endswith('let x = s["Rent ($)"] }')


@pytest.mark.parametrize(
    ("place", "shown"),
    [
        ("hand|ling = 0.5", ["each unit of throughput"]),
        ("-> to|kyo", ["2 lanes in, 2 out", "handling bike = 1", "option small { capacity = 50; fixed_cost = 7 }"]),
        ("lane 𠮷|田", ["plant 𠮷田", "makes bike at 3", "let region = 1"]),
        ("close 大|阪", ["demand bike = 4", "sites.csv"]),
        ("= ra|te", ["param rate = 2"]),
        ("r.wee|kly", ["Weekly Sales", "2 rows"]),
        ("la|ne 𠮷田", ["2 lanes", "lane kobe -> tokyo { cost = 2 }"]),
        ("cv|ar", ["worst 5%"]),
    ],
)
async def test_hover_even_below_a_syntax_error(editor, place, shown):
    await editor.type("require 1 <\n;\n" + editor.model + "close 大阪\nminimize cvar(cost, 90%)")
    found = await editor.client.text_document_hover_async(types.HoverParams(**editor.at(place)))
    assert all(text in found.contents.value for text in shown), found.contents.value


@pytest.mark.parametrize(
    ("place", "file", "line", "text"),
    [
        (", ko|be ->", "model.scnd", 6, "kobe"),
        ("= ra|te", "model.scnd", 0, "rate"),
        ("shop |r.name", "model.scnd", 8, "r"),
        ("from.reg|ion", "model.scnd", 6, "region"),
        ('"são| paulo"', "sites.csv", 2, "São Paulo"),
        ("r.wee|kly", "sites.csv", 1, "4"),
        ('"sit|es.csv"', "sites.csv", 0, ""),
    ],
)
async def test_definition(editor, place, file, line, text):
    await editor.type(editor.model + 'close "são paulo"')
    [found] = await editor.client.text_document_definition_async(types.DefinitionParams(**editor.at(place)))
    assert (found.uri, found.range.start.line, editor.marked(found.range, found.uri)) == (editor.uri(file), line, text)


async def test_references_follow_meaning_not_spelling(editor):
    await editor.type(editor.model + 'if rate > 5 { close "TOKYO" }\nscenario tokyo')
    params = types.ReferenceParams(types.ReferenceContext(False), **editor.at("depot to|kyo"))
    found = await editor.client.text_document_references_async(params)
    assert [editor.marked(each.range) for each in found] == ["tokyo", "tokyo", '"TOKYO"']


async def rename(editor, place, name):
    await editor.client.text_document_prepare_rename_async(types.PrepareRenameParams(**editor.at(place)))
    found = await editor.client.text_document_rename_async(types.RenameParams(new_name=name, **editor.at(place)))
    return found.changes


@pytest.mark.parametrize(
    ("place", "name", "written"),
    [
        ("|tokyo", "New York", '"New York"'),
        ("|𠮷田", "吉田", "吉田"),
        ("|rate", "freight", "freight"),
        ("|region", "zone", "zone"),
        ("|small", "tiny", "tiny"),
        ("|depot", "hub", "hub"),
        ("|bike", "trike", "trike"),
        ("|road", "rail", "rail"),
        ("|co2", "carbon", "carbon"),
        ("|width", "breadth", "breadth"),
    ],
)
async def test_rename_reaches_every_use(editor, place, name, written):
    text = editor.model + (
        "if rate > 5 { open tokyo as small; let width = 1 } else { let width = 2 }\n"
        "lane kobe -> depot mode road { cost bike = width }\n"
        "measure co2 = flow(kobe -> tokyo mode road, bike) + sum(open(n) for n in node where n.type == depot)\n"
        "require co2 <= 100\n"
    )
    await editor.type(text)
    changes = await rename(editor, place, name)
    assert editor.edited(changes[editor.uri()]) == text.replace(place[1:], written)


async def test_rename_reaches_files_that_are_not_open(editor):
    editor.write("study.scnd", 'include "model.scnd"\nclose kobe')
    editor.write("plan.scnd", "# model: model.scnd\nopen kobe")
    await editor.type()
    changes = await rename(editor, "|kobe", "nara")
    assert editor.edited(changes[editor.uri("study.scnd")], "study.scnd").endswith("close nara")
    assert editor.edited(changes[editor.uri("plan.scnd")], "plan.scnd").endswith("open nara")


@pytest.mark.parametrize(
    ("addition", "place", "name", "reason"),
    [
        ("", "|kobe", "𠮷田", "already has a meaning"),
        ("param other = 2", "|other", "rate", "already has a meaning"),
        ("", "|rate", "two words", "cannot name a variable"),
        ("close 大阪", "|大阪", "osaka", "comes from"),
        ("", "r.|name", "title", "is a column"),
        ("close kobe,", "|kobe", "nara", "correct the error"),
        ('close "ko{"be"}"', "|kobe", "nara", "would break"),
        ('for p in plant where "{p.name}!" == "kobe!" { close p }', "|kobe", "nara", "change the model's meaning"),
    ],
)
async def test_a_rename_that_would_do_harm_is_refused(editor, addition, place, name, reason):
    await editor.type(editor.model + addition)
    with pytest.raises(JsonRpcException, match=reason):
        await rename(editor, place, name)


async def test_semantic_tokens(editor):
    await editor.type("\nplant 𠮷田 { capacity = 10 }")
    found = await editor.client.text_document_semantic_tokens_full_async(types.SemanticTokensParams(editor.document()))
    kind = LEGEND.token_types.index
    assert list(found.data) == [1, 0, 5, kind("type"), 0, 0, 12, 8, kind("property"), 0, 0, 11, 2, kind("number"), 0]


async def test_hover_leaves_out_a_value_of_the_type_that_the_node_hides(editor):
    await editor.type(editor.model + "type plant { usage bike = 5 }\nnode kobe { usage = 2 }")
    found = await editor.client.text_document_hover_async(types.HoverParams(**editor.at("node |kobe")))
    assert "usage = 2" in found.contents.value and "usage bike" not in found.contents.value


async def test_outline_and_folds_of_broken_text(editor):
    await editor.type(editor.model + "# a\n# b\nparam = \n")
    symbols = await editor.client.text_document_document_symbol_async(types.DocumentSymbolParams(editor.document()))
    children = {symbol.name: [child.name for child in symbol.children or ()] for symbol in symbols}
    assert (children["depot"], children["for r in sites"], children["𠮷田"]) == (["small"], ["r.name"], [])
    folds = await editor.client.text_document_folding_range_async(types.FoldingRangeParams(editor.document()))
    assert [(fold.start_line, fold.end_line) for fold in folds] == [(8, 9), (13, 14)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("type 𠮷田{\r\nx=1}\r\ntype b\r\n", "type 𠮷田 {\r\n  x = 1\r\n}\r\ntype b\r\n"),
        ("type a\n\n\n", "type a\n"),
        ("type   a {", "type   a {"),
    ],
)
async def test_formatting(editor, text, expected):
    await editor.type(text)
    params = types.DocumentFormattingParams(editor.document(), types.FormattingOptions(8, False))
    assert editor.edited(await editor.client.text_document_formatting_async(params)) == expected
