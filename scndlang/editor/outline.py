"""The outline and the folds of a file, from its tree alone."""

from itertools import groupby

from lsprotocol import types
from lsprotocol.types import SymbolKind

from scndlang.editor.positions import Positions
from scndlang.syntax import tree
from scndlang.text.source import Span

DECLARED_KINDS = {
    "type": SymbolKind.Class,
    "node": SymbolKind.Object,
    **dict.fromkeys(("option", "recipe"), SymbolKind.EnumMember),
    **dict.fromkeys(("material", "product"), SymbolKind.Package),
    **dict.fromkeys(("scenario", "hazard", "outcome", "threat"), SymbolKind.Event),
    "case": SymbolKind.Module,
}
LONGEST_NAME = 80


def _entries(statement: tree.Statement) -> list[tuple[Span, str, SymbolKind]]:
    """Return the place, the detail and the kind of each entry that a statement makes."""
    match statement:
        case tree.Define(keyword=keyword, variable=variable):
            return [(variable.span, keyword.text, SymbolKind.Constant)]
        case tree.ReadTable(variable=variable, path=path):
            return [(variable.span, path.span.text, SymbolKind.Array)]
        case tree.Include(path=included):
            return [(included.span, "include", SymbolKind.File)]
        case tree.Declare(keyword=keyword, names=names):
            return [(name.span, keyword.text, DECLARED_KINDS[keyword.text]) for name in names]
        case tree.DeclareNodes(type=of, names=names):
            return [(name.span, of.span.text, SymbolKind.Object) for name in names]
        case tree.DeclareLanes(lanes=lanes):
            return [(lanes.span, "lane", SymbolKind.Interface)]
        case tree.Loop(iteration=iteration):
            return [(statement.span.through(iteration.span), "", SymbolKind.Namespace)]
        case tree.Require(label=label, comparison=comparison):
            return [((label or comparison).span, "require", SymbolKind.Boolean)]
        case tree.Measure(name=name):
            return [(name.span, "measure", SymbolKind.Function)]
        case tree.Report(name=name):
            return [(name.span, "report", SymbolKind.Function)]
        case tree.Withstand(count=count):
            return [(statement.span.through(count.span), "", SymbolKind.Boolean)]
        case tree.Objective(keyword=keyword, value=value):
            return [(value.span, keyword.text, SymbolKind.Function)]
        case tree.Decide(names=names):
            return [(name.span, "decide", SymbolKind.Variable) for name in names]
        case tree.Periods(when=when):
            return [(when[0].span.through(when[-1].span), "periods", SymbolKind.Enum)]
        case tree.During(when=when):
            return [(statement.span.through(when[-1].span), "", SymbolKind.Namespace)]
        case tree.ModelSetting(keyword=tree.Word(text="title"), value=value):
            return [(value.span, "title", SymbolKind.String)]
    return []


def outline(block: tree.Block, positions: Positions) -> list[types.DocumentSymbol]:
    """Return the declarations of a block, each with those inside it."""
    symbols = []
    pending = list(reversed(block.statements))
    while pending:
        statement = pending.pop()
        blocks = [child for child in statement.children() if isinstance(child, tree.Block)]
        entries = _entries(statement)
        if not entries:
            pending += reversed([inner for each in blocks for inner in each.statements])
        for at, (span, detail, kind) in enumerate(entries, 1):
            is_last = at == len(entries)
            children = outline(blocks[0], positions) if blocks and is_last else None
            name = " ".join(span.text.split())[:LONGEST_NAME]
            whole = statement.span if is_last else span
            ranges = positions.range(whole), positions.range(span)
            symbols.append(types.DocumentSymbol(name, kind, *ranges, detail=detail or None, children=children))
    return symbols


def folds(module: tree.Module) -> list[types.FoldingRange]:
    """Return the blocks, brackets and runs of comments that span several lines."""
    source = module.source
    found = []
    opened: list[int] = []
    for token in module.tokens:
        if token.type in ("{", "(", "["):
            opened.append(source.locate(token.start)[0] - 1)
        elif token.type in ("}", ")", "]") and opened:
            first = opened.pop()
            (line, column) = source.locate(token.start)
            # A closer on a line of its own stays in view, and with it an `else`.
            last = line - 1 if source.line_text(line)[: column - 1].strip() else line - 2
            if last > first:
                found.append(types.FoldingRange(first, last))
    comments = [span.line - 1 for span in module.comments if source.line_text(span.line).lstrip().startswith("#")]
    for _, run in groupby(enumerate(comments), lambda pair: pair[1] - pair[0]):
        lines = [line for _, line in run]
        if len(lines) > 1:
            found.append(types.FoldingRange(lines[0], lines[-1], kind=types.FoldingRangeKind.Comment))
    return sorted(found, key=lambda fold: fold.start_line)
