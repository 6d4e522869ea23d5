"""The words inside statements, and the kind of name that follows each."""

# A kind of name is "node" (or type, or lane), "commodity", "scenario", "option", "mode", "period", "recipe",
# "charge" or "decision". "value" is any expression.
AFTER_FIRST_WORD = {
    **dict.fromkeys(("node", "lane", "disrupt", "open", "close", "expand", "shipped"), "node"),
    **dict.fromkeys(("supplies", "makes", "stores", "reserve", "material", "product", "unit"), "commodity"),
    **dict.fromkeys(("scenario", "hazard", "threat"), "scenario"),
    **dict.fromkeys(("if", "require", "minimize", "maximize", "sample", "discount", "lead_in", "title"), "value"),
    **dict.fromkeys(("withstand", "check"), "value"),
    "charge": "charge",
    "option": "option",
    "during": "period",
    "set": "decision",
}
CLAUSES = {
    "table": dict.fromkeys(("sheet", "encoding", "separator", "decimal", "header", "range"), "value"),
    "for": {"in": "value", "where": "value"},
    "lane": {"mode": "mode", "where": "value"},
    "supplies": {"at": "value"},
    "makes": {"with": "recipe", "at": "value"},
    "stores": {"at": "value"},
    "expand": {"to": "value", "at": "value", "by": "value", "from": "period"},
    "reserve": {"up": "nothing", "to": "value", "at": "value"},
    "commit": {"to": "value", "at": "value"},
    "surge": {"to": "value", "at": "value"},
    "up": {"to": "value"},
    "during": {"lasting": "value"},
    "disrupt": {"by": "value", "mode": "mode"},
    "scale": {"of": "commodity", "at": "node", "by": "value", "mode": "mode"},
    "destroy": {"of": "commodity", "at": "node", "by": "value"},
    "foreseen": {"from": "period"},
    "sample": {"seed": "value", "balanced": "nothing"},
    "charge": {"of": "commodity", "at": "value"},
    "shipped": {"mode": "mode", "of": "commodity", "paid": "value"},
    "open": {"as": "option", "mode": "mode", "from": "period"},
    "close": {"mode": "mode", "from": "period"},
}
IN_BRACKETS = {"mode": "mode", "lasting": "value"}
# The properties that the second word of these statements names.
SUBJECTS = {"scale": ("demand", "cost", "price"), "destroy": ("stock",)}
# The fixed words that follow a statement's first, in each of its forms that has any.
OPENINGS = {
    "expand": ("up to",),
    "surge": ("up to",),
    "commit": ("to",),
    "up": ("to",),
    "phase": ("in", "out"),
    "per": ("scenario",),
    "foreseen": ("from",),
    "no": ("foresight",),
}
