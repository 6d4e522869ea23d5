import pytest
from lsprotocol import types

pytestmark = pytest.mark.asyncio(loop_scope="module")


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
async def test_a_typo_in_unsaved_text_is_placed_and_corrected(editor, line_end):
    sound = ("# \f\u2028\n" + editor.model).replace("\n", line_end)
    [found] = await editor.type(sound.replace("kobe -> tokyo", "kobe -> tokio"))
    assert (editor.marked(found.range), found.message) == ("tokio", "unknown node `tokio`\ndid you mean `tokyo`?")
    params = types.CodeActionParams(editor.document(), found.range, types.CodeActionContext([found]))
    [fix] = await editor.client.text_document_code_action_async(params)
    assert editor.edited(fix.edit.changes[editor.uri()]) == sound
    assert await editor.type(sound) == []


async def test_a_changed_table_is_checked_again_and_blamed_on_the_statement(editor):
    assert await editor.type() == []
    editor.write("sites.csv", "Name,Weekly Sales\n大阪,many\n")
    await editor.until(editor.diagnostics)
    [found] = editor.diagnostics()
    assert "weekly_sales" in editor.marked(found.range)
    cell = found.related_information[0].location
    assert (cell.uri, editor.marked(cell.range, cell.uri)) == (editor.uri("sites.csv"), "many")


async def test_a_missing_table_is_noticed_when_it_appears(editor):
    assert await editor.type(editor.model.replace("sites.csv", "new.csv"))
    (editor.folder / "sites.csv").rename(editor.folder / "new.csv")
    await editor.until(lambda: not editor.diagnostics())


async def test_an_included_file_counts_saved_or_not(editor):
    editor.write("parts/rules.scnd", "close kobi")
    [found] = await editor.type(editor.model + 'include "parts/rules.scnd"')
    assert editor.marked(found.range).startswith("include") and "kobi" in found.message
    await editor.until(lambda: editor.diagnostics("parts/rules.scnd"))
    assert await editor.type("close kobe", "parts/rules.scnd") == []
    await editor.until(lambda: not editor.diagnostics())
    editor.close(editor.uri("parts/rules.scnd"))
    await editor.until(editor.diagnostics)
    editor.write("parts/rules.scnd", "close kobe")
    await editor.until(lambda: not editor.diagnostics() and not editor.diagnostics("parts/rules.scnd"))


@pytest.mark.parametrize(
    ("model", "addition", "part", "comment"),
    [
        ("model.scnd", "", "out/design.scnd", ""),
        ("only.scnd", "", "design.scnd", ""),
        ("far/main.scnd", "", "design.scnd", "# model: far/main.scnd\n"),
        ("far/main.scnd", 'include "../design.scnd"', "design.scnd", "# model: far/main.scnd\n"),
    ],
)
async def test_a_part_is_checked_within_its_model(editor, model, addition, part, comment):
    editor.write(model, editor.model.replace("sites.csv", (editor.folder / "sites.csv").as_posix()) + addition)
    [found] = await editor.type(comment + "open tokyo as small\nclose kobi", part)
    assert "did you mean `kobe`" in found.message


async def test_a_part_without_a_model_gets_one_piece_of_advice(editor):
    [found] = await editor.type("open a\nopen b\nclose c", "design.scnd")
    assert "# model:" in found.message
    [found] = await editor.type("# model: gone.scnd\nopen a", "design.scnd")
    assert "cannot read" in found.message


async def test_a_runaway_check_holds_up_neither_requests_nor_the_next_check(editor):
    await editor.type()
    editor.send(editor.model + "let n = sum(sqrt(i) * sqrt(j) + log(i + j) for i in 1..2000, j in 1..2000)")
    hover = await editor.client.text_document_hover_async(types.HoverParams(**editor.at("depot to|kyo")))
    assert "depot tokyo" in hover.contents.value
    assert editor.uri() not in editor.client.diagnostics
    assert len(await editor.type(editor.model + "close nowhere")) == 1
