"""The words of risk and of a study, through a real client."""

import pytest
from lsprotocol import types
from pygls.exceptions import JsonRpcException

pytestmark = pytest.mark.asyncio(loop_scope="module")

MODEL = """\
param rate = 2
let boom = 15
product bike
type plant, shop
plant kobe, nara { supplies bike; charge holding at 5 = 10 }
shop osaka { demand bike = 10; shortage = 99 }
lane plant -> shop { cost = rate if rate > 1 else 1; charge duty = 3 }
hazard fire { probability = 2%; outcome brief { disrupt kobe }; outcome long { scale charge duty by 2 } }
threat typhoon { disrupt nara }
withstand 1 { require short(osaka) == 0 }
report unit = charge(duty) / demand(osaka)
report percent = 100 * unit
case dear { param rate = rate * 1.5; node osaka { demand bike = boom }; close nara }
"""


@pytest.mark.parametrize(
    ("addition", "offered", "withheld"),
    [
        ("|", {"threat", "withstand", "no foresight", "case", "report", "shipped"}, {"outcome", "charge"}),
        ("hazard h { | }", {"outcome", "probability"}, {"threat"}),
        ("threat t { | }", {"disrupt", "during"}, {"outcome", "probability"}),
        ("case x { | }", {"param", "close", "plant"}, {"case", "disrupt"}),
        ("case x { param |", {"rate"}, {"boom"}),
        ("node kobe { charge |", {"duty"}, {"bike"}),
        ("node kobe { charge duty |", {"of", "at"}, {"bike"}),
        ("node kobe { charge duty of |", {"bike"}, {"kobe"}),
        ("hazard h { scale |", {"charge", "cost"}, {"duty"}),
        ("hazard h { scale charge |", {"duty"}, {"by"}),
        ("sample 9 |", {"seed", "balanced"}, {"kobe"}),
        ("shipped kobe -> |", {"osaka"}, {"bike"}),
        ("shipped kobe -> osaka = 3 |", {"paid"}, {"kobe"}),
        ("report x = |", {"flow", "unit", "mean", "cost"}, {"kobe"}),
        ("require charge(|", {"duty"}, {"kobe"}),
        ("let x = 1 if rate |", {"else"}, {"kobe"}),
        ("let x = 1 if rate else |", {"rate"}, {"kobe"}),
    ],
)
async def test_completion(editor, addition, offered, withheld):
    assert await editor.type(MODEL) == []
    await editor.type(MODEL + "\n" + addition.replace("|", ""))
    place = editor.at("nara }\n\n" + addition)
    found = await editor.client.text_document_completion_async(types.CompletionParams(**place))
    labels = {item.label for item in found.items}
    assert offered <= labels and not withheld & labels


async def test_hover(editor):
    await editor.type(MODEL)
    shown = {
        "with|stand": "probability 0",
        "scale cha|rge": "Multiplies a charge",
        "cha|rge(": "money paid",
        "(du|ty)": "charge duty = 3",
        "rate i|f": "Only the chosen side",
        "* un|it": "report unit = charge",
        "case de|ar": "rate = 3",
        "outcome lo|ng": "outcome long",
        "threat typ|hoon": "threat typhoon",
        "disrupt ko|be": "charge holding at 5 = 10",
        "la|ne plant": "charge duty = 3",
    }
    for place, text in shown.items():
        found = await editor.client.text_document_hover_async(types.HoverParams(**editor.at(place)))
        assert text in found.contents.value, place


async def test_outline(editor):
    await editor.type(MODEL)
    found = await editor.client.text_document_document_symbol_async(types.DocumentSymbolParams(editor.document()))
    assert [each.name for each in found][-6:] == ["fire", "typhoon", "withstand 1", "unit", "percent", "dear"]
    assert [each.name for each in found[-6].children] == ["brief", "long"]


async def rename(editor, name, new_name):
    place = editor.at(f" {name[0]}|{name[1:]}")
    found = await editor.client.text_document_rename_async(types.RenameParams(new_name=new_name, **place))
    return editor.edited(found.changes[editor.uri()])


async def test_rename_reaches_every_use(editor):
    await editor.type(MODEL)
    for name in ("rate", "boom", "nara", "duty", "unit", "typhoon", "brief", "dear"):
        assert await rename(editor, name, "fresh") == MODEL.replace(name, "fresh")


async def test_a_param_that_a_table_of_cases_names_keeps_its_name(editor):
    editor.write("cases.csv", "name,value\nrate,3\n")
    await editor.type(MODEL + 'table t = "cases.csv"\nfor r in t { case x { param r.name = r.value } }')
    with pytest.raises(JsonRpcException, match="unknown param `rate`"):
        await rename(editor, "rate", "fresh")


async def test_an_error_in_a_case_is_shown_as_it_is_typed(editor):
    [found] = await editor.type(MODEL.replace("close nara", "close narra"))
    assert (editor.marked(found.range), "in the case `dear`" in found.message) == ("narra", True)
