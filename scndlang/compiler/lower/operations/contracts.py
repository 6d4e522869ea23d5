"""`commit` and `surge`: a floor under a load, and room above a shared limit."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from scndlang.compiler.lower.design.choices import Choices
from scndlang.compiler.lower.operations.limits import Capacities
from scndlang.compiler.lower.operations.template import SHARED, Slot, Template
from scndlang.compiler.state.drafts import ANY, Changes, Draft, LaneDraft, Setting
from scndlang.network.operations import AT_LEAST, Kind, LimitKind
from scndlang.network.parts import NONE, Gate
from scndlang.text.diagnostics import Fault
from scndlang.text.source import Span

WORDS = ("commit", "surge")


class Offer(NamedTuple):
    """The commitment or surge of a node or lane, or of one of its options."""

    key: str | None  # the option's
    setting: Setting | None  # None if only scenarios state it
    is_inherited: bool  # an option with none of its own outside scenarios has its owner's
    span: Span
    option: int
    gates: list[Gate]  # by period


class Contract(NamedTuple):
    """Where an offer's numbers are stored, for scenarios to replace them."""

    offer: Offer
    quantity: list[Slot]
    activity: int  # the surge, or the unused commitment; NONE if the load may never fall below it


class Contracts:
    """Adds the commitments and surges of all nodes and lanes to the template."""

    def __init__(
        self, template: Template, choices: Choices, capacities: Capacities, overlays: Sequence[Changes]
    ) -> None:
        self.template = template
        self.choices = choices
        self.capacities = capacities
        self.of: dict[tuple[Draft, str], list[Contract]] = {}  # by owner and word
        self.firm: list[int] = []  # unused commitments that only scenarios allow
        self._by_scenario: dict[tuple[Draft, str], dict[str | None, list[Setting]]] = {}
        for changes in overlays:
            for owner, overlay in (*changes.nodes.items(), *changes.lanes.items()):
                for key, layer in ((None, overlay), *(overlay.options or {}).items()):
                    for word in WORDS:
                        if setting := layer.values.get((word, ANY)):
                            self._by_scenario.setdefault((owner, word), {}).setdefault(key, []).append(setting)
        lanes = choices.lanes_with("option", *WORDS, also=(owner for owner, _ in self._by_scenario))
        for owner in (*template.context.declared.nodes.values(), *lanes):
            for word, add in zip(WORDS, (self._add_commitment, self._add_surge), strict=True):
                may_have = owner in choices.options or (owner, word) in self._by_scenario or owner.setting(word)
                if may_have and (offers := list(self._offers(owner, word))):
                    self.of[owner, word] = add(owner, offers)
                    capacities.limited.add(owner)

    def _offers(self, owner: Draft, word: str) -> Iterator[Offer]:
        own = owner.setting(word)
        later = self._by_scenario.get((owner, word), {})
        keys = []
        for key, option in self.choices.stated_options(owner).items():
            stated = next((setting for layer in option.layers if (setting := layer.setting(word))), None)
            if stated or key in later:
                keys.append(key)
                gates: list[Gate] = [(state,) for state in option.dates.state]
                yield Offer(key, stated or own, not stated, (stated or later[key][0]).span, option.choice, gates)
        if (own or None in later) and (others := self.choices.gates_without(owner, keys)) is not None:
            yield Offer(None, own, True, (own or later[None][0]).span, NONE, others)

    def _add_activity(self, kind: Kind, owner: Draft, offer: Offer, when: range, gates: list[Gate]) -> int:
        return self.template.add_activity(
            kind,
            None,
            when,
            offer.span,
            cost=(offer.setting and offer.setting.value.cost) or 0.0,
            own_gate=self.template.timed_gate(gates),
            option=offer.option,
            **{"lane" if isinstance(owner, LaneDraft) else "node": owner.index},
        )

    def _add_commitment(self, owner: Draft, offers: list[Offer]) -> list[Contract]:
        template = self.template
        planned = template.periods.planned
        limit = template.add_limit(LimitKind.COMMITMENT, owner, SHARED, 0.0, planned, offers[0].span, AT_LEAST)
        later = [s for each in self._by_scenario.get((owner, "commit"), {}).values() for s in each]
        contracts = []
        for offer in offers:
            gates = offer.gates
            if isinstance(owner, LaneDraft):
                gates = [self.choices.with_both_ends(owner, gate, period) for period, gate in enumerate(gates)]
            quantity = offer.setting.value.quantity if offer.setting else 0.0
            slots = template.add_while_open(limit, gates, quantity, offer.span)
            has_price = bool(offer.setting and offer.setting.value.cost is not None)
            unused = NONE
            if has_price or any(setting.value.cost is not None for setting in later):
                unused = self._add_activity(Kind.UNUSED_COMMITMENT, owner, offer, planned, gates)
                template.count(limit, [unused])
                self.firm += [] if has_price else [unused]
            contracts.append(Contract(offer, slots, unused))
        return contracts

    def _add_surge(self, owner: Draft, offers: list[Offer]) -> list[Contract]:
        template = self.template
        if owner not in self.capacities.shared:
            if not any(layer.flawed for layer in owner.layers):
                message = f"`{owner.label}` has no shared `capacity` for a surge to add to"
                template.context.log.error(Fault(message, offers[0].span, "give it a `capacity`, which may be 0"))
            return []
        contracts = []
        for offer in offers:
            quantity = offer.setting.value.quantity if offer.setting else 0.0
            limit = template.add_limit(LimitKind.SURGE, owner, SHARED, quantity, template.always, offer.span)
            surge = self._add_activity(Kind.SURGE, owner, offer, template.always, offer.gates)
            template.count(limit, [surge])
            template.count(self.capacities.shared[owner], [surge], -1.0)
            contracts.append(Contract(offer, [Slot("base", limit)], surge))
        return contracts
