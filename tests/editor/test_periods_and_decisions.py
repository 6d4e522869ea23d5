"""The words of time and money, through a real client."""

import pytest
from lsprotocol import types
from pygls.exceptions import JsonRpcException

pytestmark = pytest.mark.asyncio(loop_scope="module")

MODEL = """\
title "Bikes"
periods spring, summer, autumn
material alloy
product bike { recipe light { needs alloy = 1 } }
type plant, shop
plant kobe { supplies alloy; makes bike with light at 3; stores bike at 1; reserve alloy up to 5 at 2 }
node kobe { capacity = 20; commit to 2; surge up to 4 at 9; running_cost = 1 }
shop osaka { demand bike = 10; price bike = 8 }
lane kobe -> osaka { option van { cost = 1 }; option rail { cost = 2 } }
during summer..autumn { scale price by 1.5 }
for l in lane { decide trucks[l] { whole; cost = 5 } }
require within(summer lasting 2, flow(kobe -> osaka)) <= 10 * trucks[kobe -> osaka]
open kobe -> osaka as van
set trucks[kobe -> osaka] = 2
maximize expected(profit)
"""


@pytest.mark.parametrize(
    ("addition", "offered", "withheld"),
    [
        ("|", {"periods", "during", "decide", "maximize", "unit", "set"}, {"stores", "whole"}),
        ("plant x { | }", {"stores", "reserve", "phase in", "phase out", "backlog", "price"}, {"loss", "during"}),
        ("plant x { phase in\n| }", {"stores"}, {"plant"}),
        ("plant x { phase |", {"in", "out"}, {"bike"}),
        ("plant x { surge |", {"up to"}, {"bike"}),
        ("plant x { reserve alloy |", {"up to"}, {"bike"}),
        ("plant x { makes bike with |", {"light"}, {"bike"}),
        ("plant x { option y { | } }", {"handling", "makes", "storage", "commit"}, {"demand"}),
        ("lane kobe -> osaka { option y { | } }", {"cost", "surge"}, {"storage", "makes"}),
        ("product bike { recipe y { | } }", {"needs"}, {"recipe"}),
        ("during |", {"spring", "period"}, {"kobe"}),
        ("during spring |", {"lasting"}, {"kobe"}),
        ("during spring..|", {"autumn"}, {"kobe"}),
        ("during spring { | }", {"scale", "node", "require"}, {"during", "probability"}),
        ("during spring { node kobe { | } }", {"price", "commit"}, {"stores", "stock"}),
        ("hazard h { | }", {"during", "destroy", "foreseen"}, {"periods"}),
        ("hazard h { destroy stock at |", {"kobe"}, {"bike"}),
        ("hazard h { scale |", {"price"}, {"kobe"}),
        ("decide y { | }", {"whole", "binary", "up to", "per scenario", "cost"}, {"capacity"}),
        ("set |", {"trucks"}, {"kobe"}),
        ("require trucks[|", {"kobe", "spring"}, {"sqrt"}),
        ("maximize |", {"profit", "trucks", "within", "stock"}, {"kobe"}),
        ("require within(|", {"spring"}, {"kobe"}),
        ("open kobe from |", {"summer"}, {"bike"}),
        ("open kobe -> osaka as |", {"rail"}, {"bike"}),
        ("reserve alloy at |", {"kobe"}, {"sqrt"}),
        ("for t in period where t.|", {"index", "name"}, {"lat"}),
        ("unit |", {"money", "period", "bike"}, {"kobe"}),
        ("let y = |", {"lookup", "distinct"}, {"stock"}),
    ],
)
async def test_completion(editor, addition, offered, withheld):
    assert await editor.type(MODEL) == []
    await editor.type(MODEL + "\n" + addition.replace("|", ""))
    place = editor.at("(profit)\n\n" + addition)
    found = await editor.client.text_document_completion_async(types.CompletionParams(**place))
    labels = {item.label for item in found.items}
    assert offered <= labels and not withheld & labels


@pytest.mark.parametrize(
    ("place", "shown"),
    [
        ("sto|res", ["hold stock"]),
        ("res|erve", ["Safety stock"]),
        ("wh|ole", ["whole number"]),
        ("wit|h light", ["recipe"]),
        ("wit|hin", ["one period or a range"]),
        ("(pro|fit", ["less `cost`"]),
        ("during sum|mer", ["period 2 of 3"]),
        ("with li|ght", ["recipe light", "needs alloy = 1"]),
        ("* tru|cks", ["1 decision", "decide trucks[kobe -> osaka] { whole; cost = 5 }"]),
        ("la|ne kobe", ["option van { cost = 1 }"]),
        (
            "node ko|be",
            ["makes bike with light at 3", "stores bike at 1", "reserve alloy up to 5 at 2", "commit to 2\n", "4 at 9"],
        ),
    ],
)
async def test_hover(editor, place, shown):
    await editor.type(MODEL)
    found = await editor.client.text_document_hover_async(types.HoverParams(**editor.at(place)))
    assert all(text in found.contents.value for text in shown), found.contents.value


@pytest.mark.parametrize(("place", "line"), [("(sum|mer", 1), ("with li|ght", 3), ("set tru|cks", 10), ("as v|an", 8)])
async def test_definition(editor, place, line):
    await editor.type(MODEL)
    [found] = await editor.client.text_document_definition_async(types.DefinitionParams(**editor.at(place)))
    assert found.range.start.line == line


async def rename(editor, place, name):
    found = await editor.client.text_document_rename_async(types.RenameParams(new_name=name, **editor.at(place)))
    return editor.edited(found.changes[editor.uri()])


@pytest.mark.parametrize("name", ["summer", "light", "trucks", "van", "kobe", "alloy"])
async def test_rename_reaches_every_use(editor, name):
    await editor.type(MODEL)
    assert await rename(editor, f"|{name}", "other") == MODEL.replace(name, "other")


async def test_a_numbered_period_is_not_renamed(editor):
    await editor.type(editor.model + "periods 1, 2\nduring 2 { scale demand by 2 }")
    with pytest.raises(JsonRpcException, match="number of a period"):
        await rename(editor, "during |2", "3")


async def test_a_type_that_is_called_like_a_statement_is_a_type(editor):
    text = editor.model + "type during\nduring peak { capacity = 1 }\n"
    await editor.type(text)
    assert await rename(editor, "type |during", "hub") == text.replace("during", "hub")


async def test_outline(editor):
    await editor.type(MODEL)
    symbols = await editor.client.text_document_document_symbol_async(types.DocumentSymbolParams(editor.document()))
    found = {symbol.name: (symbol.detail, [child.name for child in symbol.children or ()]) for symbol in symbols}
    assert found["spring, summer, autumn"] == ("periods", [])
    assert found["bike"] == ("product", ["light"])
    assert found["for l in lane"] == (None, ["trucks[l]"])
    assert found["expected(profit)"] == ("maximize", [])
    assert "during summer..autumn" in found


async def test_the_solve_lens_gives_the_profit(editor):
    await editor.type(MODEL)
    await editor.client.workspace_execute_command_async(types.ExecuteCommandParams("scndlang.solve", [editor.uri()]))
    await editor.until(lambda: editor.client.messages)
    # 80 + 120 + 120 earned; 30 bikes at 3 + 1, three periods at 1, and two trucks at 5.
    assert editor.client.messages.pop().message == "model.scnd: optimal: objective 187"
