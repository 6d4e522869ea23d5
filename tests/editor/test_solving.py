import random

import pytest
from lsprotocol import types

pytestmark = pytest.mark.asyncio(loop_scope="module")


def hard_model():
    """A market split problem, which keeps any MIP solver busy for hours."""
    draw = random.Random(0)
    lines = ["product p", "type site", 'for i in 1..60 { site "s{i}" { fixed_cost = 1; capacity = 1; supplies p } }']
    for _ in range(7):
        weights = [draw.randrange(100) for _ in range(60)]
        total = " + ".join(f"{weight} * open(s{i})" for i, weight in enumerate(weights, 1))
        lines.append(f"require {total} == {sum(weights) // 2}")
    return "\n".join([*lines, "site c { demand p = 1 }", "lane site -> c { cost = 1 }"])


async def lens(editor, name="model.scnd"):
    [found] = await editor.client.text_document_code_lens_async(types.CodeLensParams(editor.document(name)))
    return found.command


async def click(editor, name="model.scnd"):
    command = await lens(editor, name)
    await editor.client.workspace_execute_command_async(types.ExecuteCommandParams(command.command, command.arguments))


async def outcome(editor):
    await editor.until(lambda: editor.client.messages)
    return editor.client.messages.pop().message


async def hints(editor):
    everything = types.Range(types.Position(0, 0), types.Position(99, 0))
    found = await editor.client.text_document_inlay_hint_async(types.InlayHintParams(editor.document(), everything))
    return {hint.position.line: hint.label for hint in found}


async def test_the_answer_stands_beside_the_statements_until_the_model_changes(editor):
    await editor.type()
    assert (await lens(editor)).title == "Solve"
    await click(editor)
    # 10 bikes at 3 to make, 2 + 1 to ship and 1 to handle, and 7 for the depot.
    assert await outcome(editor) == "model.scnd: optimal: objective 77"
    assert "small" in (await hints(editor))[7]
    assert "77" in (await lens(editor)).title
    assert types.WORKSPACE_INLAY_HINT_REFRESH in editor.client.refreshes
    editor.client.refreshes.clear()
    editor.write("sites.csv", "Name,Weekly Sales\n大阪,5\n")
    await editor.until(lambda: types.WORKSPACE_INLAY_HINT_REFRESH in editor.client.refreshes)
    assert (await hints(editor), (await lens(editor)).title) == ({}, "Solve")


async def test_a_design_is_solved_with_its_model(editor):
    editor.write("model.scnd", editor.model)
    await editor.type("close kobe\nlane 𠮷田 -> tokyo { cost = 3 }", "design.scnd")
    assert (await lens(editor, "design.scnd")).title == "Solve with model.scnd"
    await click(editor, "design.scnd")
    assert await outcome(editor) == "design.scnd: optimal: objective 87"


async def test_an_infeasible_model_gets_diagnostics(editor):
    await editor.type(editor.model + "require flow(tokyo -> shop) <= 1")
    await click(editor)
    assert "infeasible" in await outcome(editor)
    assert editor.diagnostics()


async def test_a_model_with_errors_is_not_solved(editor):
    await editor.type(editor.model + "close nowhere")
    await click(editor)
    assert "cannot be solved yet: unknown node" in await outcome(editor)


@pytest.mark.parametrize("means", ["lens", "progress", "edit"])
async def test_a_solve_can_be_stopped(editor, means):
    assert await editor.type(hard_model()) == []
    reports = editor.client.progress_reports
    earlier = set(reports)
    await click(editor)
    await editor.until(lambda: any(reports[token] for token in reports.keys() - earlier))
    [token] = reports.keys() - earlier
    assert (await lens(editor)).title == "Stop solving"
    if means == "lens":
        await click(editor)
    elif means == "progress":
        editor.client.window_work_done_progress_cancel(types.WorkDoneProgressCancelParams(token))
    else:
        editor.send(editor.model)
    assert "stopped" in await outcome(editor)
    await editor.until(lambda: reports[token][-1].kind == "end")
