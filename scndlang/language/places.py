"""The kinds of block that a statement can stand in."""

PLACE_NAMES = {
    "model": "at the top level",
    "commodity": "in a product",
    "recipe": "in a recipe",
    "type": "in a type",
    "node": "in a node",
    "option": "in a node's option",
    "lane": "in a lane",
    "lane option": "in a lane's option",
    "scenario": "in a scenario, hazard or threat",
    "during": "in `during`",
    "decision": "in the block of `decide`",
}
ANYWHERE = tuple(PLACE_NAMES)
TOP = ("model",)
NODE = ("node", "type")
NODE_OR_OPTION = (*NODE, "option")
LANE_OR_OPTION = ("lane", "lane option")
OPENABLE = (*NODE_OR_OPTION, *LANE_OR_OPTION)
CHANGES = ("scenario", "during")

_OPENED_BY = {
    **dict.fromkeys(("product", "material"), "commodity"),
    **dict.fromkeys(("scenario", "hazard", "outcome", "threat", "withstand"), "scenario"),
    **{word: word for word in ("recipe", "type", "node", "option", "lane", "during")},
    "decide": "decision",
    "case": "model",
}


def place_within(word: str, outer: str) -> str:
    """Return the place inside the block of a statement that starts with `word`. Any other word is a type's name."""
    if word in ("for", "if", "else"):
        return outer
    if word == "option" and outer == "lane":
        return "lane option"
    return _OPENED_BY.get(word, "node")
