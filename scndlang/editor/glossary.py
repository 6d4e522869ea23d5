"""What the language's own words mean, as Markdown."""

from scndlang.language.functions import FUNCTIONS, TERM_WORDS
from scndlang.language.properties import PROPERTIES
from scndlang.language.statements import STATEMENTS


def _entry(example: str, meaning: str) -> str:
    return f"```scnd\n{example}\n```\n{meaning}"


def about_statement(word: str, place: str) -> str | None:
    """The form that is just these words; else those that may stand in this place, or all if none may."""
    forms = STATEMENTS.get(word.split(" ")[0], ())
    shown = (
        [form for form in forms if form.example == word] or [form for form in forms if place in form.places] or forms
    )
    return "\n\n".join(_entry(form.example, form.meaning) for form in shown) or None


def about_property(word: str) -> str | None:
    """The entry for a property."""
    return _entry(PROPERTIES[word].example, PROPERTIES[word].meaning) if word in PROPERTIES else None


def about_function(word: str) -> str | None:
    """The entry for a function."""
    return _entry(FUNCTIONS[word].example, FUNCTIONS[word].meaning) if word in FUNCTIONS else None


def about_term(word: str) -> str | None:
    """The entry for `cost`, `revenue` or `profit`."""
    return _entry(word, TERM_WORDS[word]) if word in TERM_WORDS else None
