"""What a failed statement would have declared, so that nothing else complains that it is missing."""

from scndlang.language.properties import PROPERTIES
from scndlang.syntax import tree
from scndlang.text.names import name_key

EVERYTHING = ("commodity", "type", "node", "lane", "scenario", "variable", "period", "decision", "recipe")
# The kind of name that each keyword declares. A "setting" is any value in a block.
DECLARES = {
    **dict.fromkeys(("material", "product"), "commodity"),
    **dict.fromkeys(("scenario", "hazard"), "scenario"),
    **{word: word for word in ("type", "option", "recipe", "lane")},
    "node": "setting",
    "periods": "period",
    "decide": "decision",
}


def note_failed(statement: tree.Syntax, kinds: set[str], names: set[str]) -> None:
    """Adds the kinds of which any name may be lost, and the keys of the names that surely are."""
    for part in statement.walk():
        match part:
            case tree.DeclareNodes():
                _note_declaration("node", part.names, kinds, names)
            case tree.Declare():
                _note_declaration(DECLARES[part.keyword.text], part.names, kinds, names)
            case tree.DeclareLanes():
                kinds.add("lane")
            case tree.Periods():
                kinds.add("period")
            case tree.Decide():
                kinds.add("decision")
                names.update(name_key(name.span.text.split("[")[0]) for name in part.names)
            case tree.Measure():
                names.add(name_key(part.name.span.text))
            case tree.Property() if part.name.span.text not in PROPERTIES:
                names.add(name_key(part.name.span.text))
            case tree.Include():
                kinds.update(EVERYTHING)
            case tree.Broken():
                _note_words(part.words, kinds, names)


def _note_declaration(kind: str, declared: tree.Names, kinds: set[str], names: set[str]) -> None:
    kinds.add("scenario" if kind == "scenario" else "setting")
    for name in declared if kind != "setting" else ():
        if isinstance(name, tree.Word | tree.Number) or _is_plain_string(name):
            names.add(name_key(name.span.text.strip('"')))
        else:
            kinds.add(kind)


def _note_words(words: tuple[str, ...], kinds: set[str], names: set[str]) -> None:
    head = words[0] if words else ""
    # A name with spaces or hyphens and no quotes was read as several words.
    runs = (words[i : i + n] for n in range(1, 5) for i in range(min(len(words), 1_000)))
    names.update(name_key(joint.join(run).strip("“”„‘’'")) for run in runs for joint in " -")
    kinds.add("setting")
    is_computed = bool({".", "[", "{"} & set(words))
    if head == "include":
        kinds.update(EVERYTHING)
    elif head in ("lane", "scenario", "hazard", "periods", "decide") or (
        is_computed and head in ("material", "product")
    ):
        kinds.add(DECLARES[head])
    elif is_computed and not {"for", "require", "let", "node"} & set(words):
        kinds.add("node")


def _is_plain_string(name: tree.Expression) -> bool:
    return isinstance(name, tree.String) and all(isinstance(part, str) for part in name.parts)
