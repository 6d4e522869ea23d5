"""What spreadsheets write for errors and truth values, in the languages that they come in."""

import re

from scndlang.text.names import name_key

# Most errors end in `!` or `?`, whatever the language. "Not available" is the exception.
_ERROR = re.compile(
    r"""\#(?:[¡¿]?[^\W\d_][\w/.:\ ]{0,24}[!?]
      | N/?A(?:\ .*)? | NV | N/[BDV] | I/[KT] | Н/Д | Δ/Υ | YOK | HIÁNYZIK | SAKNAS | NEDOSTUPNÝ | NENÍ_K_DISPOZICI
      | GETTING_DATA | DIV/0 | ERROR | FMT | NAME | NULL | NUM | REF | VALUE
      | \#{2,})  # a column that was too narrow for its number
    | (?:Err|Errore|Erro|Error|Erreur|Fehler|Fout|Fel|Błąd|Chyba|Hiba|Ошибка|エラー|错误|錯誤|오류)
      \ ?[:：]\ ?[57]\d\d""",
    re.IGNORECASE | re.VERBOSE,
)
_TRUE = "TRUE WAHR VRAI VERDADERO VERDADEIRO VERO WAAR SANT SANN TOSI PRAWDA PRAVDA IGAZ DOĞRU ИСТИНА ІСТИНА"
_FALSE = "FALSE FALSCH FAUX FALSO ONWAAR FALSKT FALSK USANN EPÄTOSI FAŁSZ NEPRAVDA HAMIS YANLIŞ ЛОЖЬ ХИБНІСТЬ"
_YES = "yes y 1 sand ja oui sí si sì sim tak ano да はい 是"
_NO = "no n 0 nein nee nej non não nie ne нет いいえ 否"

_TRUTH_VALUES = frozenset(f"{_TRUE} {_FALSE} true false True False".split())
_ANSWERS = {name_key(word): words in (_TRUE, _YES) for words in (_TRUE, _FALSE, _YES, _NO) for word in words.split()}


def is_error_value(text: str) -> bool:
    """Return whether a formula that failed left this text, as in `#N/A`, `#WERT!` or `Err:502`."""
    return (text[:1] == "#" or text[-4:-3] in ":： ") and _ERROR.fullmatch(text) is not None


def is_truth_value(text: str) -> bool:
    """Return whether this is a truth value as a spreadsheet or a program saves it, and so no name."""
    return text in _TRUTH_VALUES


def answer(text: str) -> bool | None:
    """Return what a truth value, a yes or a no says. None for any other text."""
    return _ANSWERS.get(name_key(text))
