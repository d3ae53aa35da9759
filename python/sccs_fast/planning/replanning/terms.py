"""What a replan asks of the core beyond the plan's rules: leads, pins, the frozen zone and the pace of the casters."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from statistics import fmean, median

from sccs_fast.engine.problem import MINUTE, Problem
from sccs_fast.engine.reschedule import Request, Uncertainty
from sccs_fast.engine.scenarios import Spreads
from sccs_fast.model.audit import TOLERANCE
from sccs_fast.model.castings import casting_minutes
from sccs_fast.model.parts import Cast
from sccs_fast.model.plan import Plan, has_spread
from sccs_fast.model.schedule import Pin
from sccs_fast.model.spreads import size_of
from sccs_fast.planning.replanning.records import Record, Records
from sccs_fast.planning.replanning.situation import Known
from sccs_fast.planning.replanning.state import ShopState

_ORDER_PRICE, _SLOWING_PRICE = 0.3, 1.0
"""What a break is worth in waiting, in standard deviations of a route and divided by a share of the charges. The first
is for comparing orders by a rough estimate, at the schedule's risk. The second is for slowing casters."""
_LIVE_RISK_PRICE = 0.8
"""The same for a `live_risk`. It is calibrated on simulated plants, which then break about as often as was asked."""
_SAMPLE = 16
_LIVE_SHARE = 0.02
"""Without a `live_risk`, casters are slowed for this break rate, or for twice the schedule's risk if that is less."""


def leads_of(records: Records) -> dict[Record, float]:
    """For a schedule that was made for a risk: how long before its casting each planned step should start.

    A step has the lead that the baseline gives it. The steps of a heat that has a new one follow each other
    closely, and bring it to its caster as early as the others usually come.
    """
    leads, known, new = {}, [], []
    for route in records.routes.values():
        if not (ahead := [record for record in route[:-1] if record.status == "planned"]):
            continue
        slots = [record.slot for record in ahead if record.slot]
        if (pour := route[-1].slot) is None or len(slots) < len(ahead):
            new.append(route)
            continue
        for record, (_, start, _, lead) in zip(ahead, slots, strict=True):
            leads[record] = max(0, pour.start - start) if lead is None else lead
        known.append(route)
    lasts = [(next(r for r in reversed(route) if r in leads), route[-1]) for route in known] if new else []
    margins = [
        leads[last] - records.standard(last) - records.transport(last.machine, pour.machine) for last, pour in lasts
    ]
    margin = max(0, median(margins or [0]))
    for route in new:
        lead = margin
        for record, following in reversed(list(pairwise(route))):
            if record.status == "planned":
                leads[record] = lead = (
                    lead + records.standard(record) + records.transport(record.machine, following.machine)
                )
    return leads


def is_frozen(records: Records, record: Record, freeze: float) -> bool:
    """A step that is overdue is frozen too."""
    return bool(freeze) and record.slot is not None and record.start <= records.now + freeze + TOLERANCE


def request_of(
    problem: Problem,
    records: Records,
    record: Record,
    lead: float | None,
    spread: float,
    pin: Pin | None,
    told: str | None,
) -> Request:
    """A pin outranks the frozen zone, and the machine that the shop was `told`."""
    ticks, is_new = None if lead is None else round(lead * MINUTE), record.slot is None
    if pin is None:
        freeze, machine = records.policy.freeze, problem.machines.index(told) if told else None
        return Request(ticks, spread, None, None, freeze > 0 and is_frozen(records, record, freeze), is_new, machine)
    machine = None if pin.machine is None else problem.machines.index(pin.machine)
    return Request(ticks, spread, machine, None if pin.start is None else problem.ticks(pin.start), False, is_new)


def step_spreads(problem: Problem, steps: Sequence[Record]) -> list[float]:
    """The standard deviation of each step's time, as a share of it."""
    if not has_spread(problem.plan):
        return [choices[0].deviation / choices[0].duration / 2 for choices in problem.steps]
    sizes = {stage.name: size_of(stage.spread or 0) for stage in problem.plan.stages}
    return [sizes[record.stage] for record in steps]


def route_spread(plan: Plan, records: Records, deviation: float) -> float:
    """The standard deviation of a usual route, in minutes. A sample of the plan's charges is enough for that."""
    variances = []
    for charge in plan.charges[:: 1 + len(plan.charges) // _SAMPLE]:
        steps = records.routes[charge.name][:-1]
        variances.append(sum((size_of(records.spread(r, deviation)) * records.standard(r)) ** 2 for r in steps))
    return math.sqrt(fmean(variances))


def order_price(scale: float, risk: float | None) -> float:
    return 0 if risk is None else _ORDER_PRICE * scale / risk


def slowing_price(scale: float, risk: float | None, live_risk: float | None) -> float:
    if live_risk:
        return _LIVE_RISK_PRICE * scale / live_risk
    return _SLOWING_PRICE * scale / min(_LIVE_SHARE, 2 * (risk or 1))


def casting_aims(problem: Problem, casts: Sequence[Cast]) -> dict[int, int]:
    """By job, the start of its casting if its cast runs to plan."""
    starts: list[int] = []
    for cast in casts:
        lengths = (round(casting_minutes(charge, str(cast.caster)) * MINUTE) for charge in cast.charges[:-1])
        starts += accumulate(lengths, initial=problem.ticks(cast.start or 0))
    return dict(enumerate(starts))


def published_castings(problem: Problem, records: Records, pours: Sequence[Record]) -> dict[int, int]:
    """By job, the start of its casting in the baseline. One that the last replan had running keeps its pace."""
    starts, origin = {}, problem.origin_on(records.clock)
    for job, pour in enumerate(pours):
        if pour.last and pour.last.state != "planned" and pour.status != "planned":
            starts[job] = problem.ticks(pour.last.start)
        elif pour.slot:
            starts[job] = round((pour.slot.start - origin) * MINUTE)
    return starts


def products_of(problem: Problem, known: Known) -> dict[int, int]:
    """By job, a number that it shares with those that it may pass or be passed by."""
    numbers: dict[tuple[str, ...], int] = {}
    barred, products = {*known.told.barred_from("swap"), *known.told.in_turn}, {}
    for job, charge in enumerate(problem.plan.charges):
        if charge.name not in barred:
            values = tuple(_product_value(charge.extra.get(name, "")) for name in known.product_columns)
            products[job] = numbers.setdefault(values, len(numbers))
    return products


def _product_value(text: str) -> str:
    """A width is the same with or without a decimal point."""
    return text.strip().casefold().removesuffix(".0")


def castings_held(problem: Problem, records: Records) -> dict[int, int]:
    """By job, the end of the heats from outside the plan that have followed its casting."""
    held: dict[int, int] = {}
    others = [other for other in records.unplanned if other.stage == records.casting.name]
    for job, charge in enumerate(problem.plan.charges) if others else ():
        pour = records.routes[charge.name][-1]
        ends = [other.end for other in others if other.machine == pour.machine and other.start >= pour.start]
        if ends and pour.status != "planned":
            held[job] = problem.ticks(records.clock.time(max(ends)))
    return held


def uncertainty_of(
    problem: Problem, state: ShopState, steps: Sequence[Record], price: float, *, postpones: bool
) -> Uncertainty:
    """`steps` are the records of the problem's steps."""
    spreads = Spreads(state.plan)
    jobs = {charge.name: job for job, charge in enumerate(problem.plan.charges)}
    own = [
        spreads.for_core(r.stage, step[0].deviation / step[0].duration)
        for r, step in zip(steps, problem.steps, strict=True)
    ]
    running, routes, origin = [], state.records.routes, problem.origin_on(state.records.clock)
    for record, ends in state.possible_ends.items():
        if record in routes.get(record.charge, ()) and record.charge in jobs:
            ticks = [round((end - origin) * MINUTE) for end in ends]
            running.append((jobs[record.charge], problem.machines.index(record.machine), ticks))
    return Uncertainty(own, spreads.ratios, running, price, postpones)
