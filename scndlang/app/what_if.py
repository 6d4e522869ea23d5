"""What the page asks for, and the same in the language's statements."""

from __future__ import annotations

import shlex
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from scndlang.solution.statements import SPECIAL_WORDS
from scndlang.text.names import name_key, quoted, spell

ACTIONS = ("open", "close", "disrupt")


class SiteChange(NamedTuple):
    """A site that is forced open or shut, or knocked out."""

    site: str
    action: str
    option: str | None = None  # for `open`


@dataclass(frozen=True)
class WhatIf:
    """All that differs from the model as its files have it."""

    params: dict[str, str] = field(default_factory=dict)  # as `--set` takes them
    sites: tuple[SiteChange, ...] = ()
    holds_design: bool = False  # the rest of the design stays as it was when this was turned on

    @classmethod
    def from_json(cls, document: Any) -> WhatIf:
        """Raises ValueError for anything that `to_json` could not have given."""
        try:
            params = dict(document["params"])
            sites = tuple(SiteChange(**change) for change in document["sites"])
            holds_design = document["holds_design"]
        except (TypeError, KeyError) as error:
            raise ValueError("a request has `params`, `sites` and `holds_design`") from error
        options = [change.option for change in sites if change.option is not None]
        texts = [*params, *params.values(), *(change.site for change in sites), *options]
        if not all(isinstance(text, str) and text.encode(errors="replace").decode() == text for text in texts):
            raise ValueError("names and values are text")
        if not isinstance(holds_design, bool) or any(change.action not in ACTIONS for change in sites):
            raise ValueError(f"an action is one of {', '.join(ACTIONS)}, and `holds_design` is true or false")
        return cls(params, sites, holds_design)

    def to_json(self) -> dict[str, Any]:
        """What the page keeps, changes and sends back."""
        sites = [change._asdict() for change in self.sites]
        return {"params": self.params, "sites": sites, "holds_design": self.holds_design}

    def statements(self, variables: Collection[str], held_design: str) -> str:
        """A file to run after the model. Names that are also `variables` are quoted."""
        taken = set(map(name_key, (*variables, *SPECIAL_WORDS)))

        def name(text: str) -> str:
            return quoted(text) if name_key(text) in taken else spell(text)

        lines = []
        if self.params:
            values = {" ".join(param.split()): " ".join(value.split()) for param, value in self.params.items()}
            flags = " ".join(f"--set {shlex.quote(f'{param}={value}')}" for param, value in values.items())
            lines.append(f"# A later file cannot change a param. Pass {flags}, or edit the model:")
            lines += [f"#   param {param} = {value}" for param, value in values.items()]
        if self.holds_design:
            lines += held_design.splitlines()
        for site, action, option in self.sites:
            if action != "disrupt":
                lines.append(f"{action} {name(site)}" + (f" as {name(option)}" if option and action == "open" else ""))
        if lost := [f"  disrupt {name(change.site)}" for change in self.sites if change.action == "disrupt"]:
            # A hazard would shift a sample's draws, so it serves only where the model has taken the word `period`.
            always = ['hazard "knock-out" {', "  probability = 100%"] if "period" in variables else ["during period {"]
            lines += ["# Lost at all times:", *always, *lost, "}"]
        return "".join(f"{line}\n" for line in lines)
