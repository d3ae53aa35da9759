"""The state of the shop: what has happened, what is running and what is left. It is a pure function of a situation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from sccs_fast.model.castings import planned_castings
from sccs_fast.model.clock import Clock
from sccs_fast.model.errors import counted
from sccs_fast.model.parts import Cast
from sccs_fast.model.plan import Plan, unchecked
from sccs_fast.model.schedule import Operation
from sccs_fast.planning.delays import queue_up
from sccs_fast.planning.replanning import routes
from sccs_fast.planning.replanning.assumptions import Assumptions, note_outages
from sccs_fast.planning.replanning.casters import Casters
from sccs_fast.planning.replanning.contradictions import Reconciler
from sccs_fast.planning.replanning.departing import Departures, departures_of
from sccs_fast.planning.replanning.grades import with_new_grades
from sccs_fast.planning.replanning.keeping import with_freed
from sccs_fast.planning.replanning.lineup import lineup_of
from sccs_fast.planning.replanning.occurrences import without_namesakes
from sccs_fast.planning.replanning.open_steps import OpenSteps
from sccs_fast.planning.replanning.records import Bookings, Record, Records
from sccs_fast.planning.replanning.reports import Reports
from sccs_fast.planning.replanning.returns import Returns, logged_returns
from sccs_fast.planning.replanning.situation import Situation


@dataclass(frozen=True, kw_only=True)
class ShopState:
    situation: Situation
    departures: Departures
    records: Records
    """Nothing changes them once the state is derived."""
    casts: Sequence[Cast]
    """The casts of `plan` as they stand before a replan postpones any."""
    queues: Sequence[Sequence[int]]
    """Each caster's order of them."""
    in_order: Sequence[Record]
    operations: Sequence[Operation]
    """The records in the order of `plan`, and an operation for each."""
    unplanned: Sequence[Operation]
    possible_ends: Mapping[Record, Sequence[float]]
    """For each step before casting that is still running, equally likely ends in rising order."""
    expected_ends: Mapping[Record, float]
    is_hopeful: bool
    unkept: Mapping[tuple[str, str], str]
    """By heat and stage, the machine that a step should keep, although it may now leave it."""
    diverted: Sequence[str]
    """The heats from which a cast goes on on another caster."""

    @property
    def plan(self) -> Plan:
        """The plan as the plant has run it."""
        return self.departures.plan


def derive(situation: Situation, *, hopeful: bool = False, diverted: Mapping[str, str] | None = None) -> ShopState:
    """With `hopeful`, the steps that are running end as soon as they well may.

    `diverted` has heats from which their casts go on elsewhere, each with its new caster.
    """
    policy, last = situation.policy, situation.last
    plan, unkept = with_freed(situation) if policy.follows_plant else (situation.departed, {})
    records = _with_facts(situation, with_new_grades(plan, situation) if policy.follows_plant else plan)
    open_steps, casters = OpenSteps(records, situation.deviation), None
    if policy.follows_plant:
        routes.check_order(records)
        records.finish()
        _forget_old_heats(records)
        open_steps.settle(hopeful=hopeful)
        casts, queues = _queued(situation, records, plan.casts)
        lineup, firsts = lineup_of(situation, records, casts, diverted or {})
        if lineup is not casts:
            queues = _with_added(queues, lineup, len(casts), records.clock)
        casters = Casters(records, lineup, queues, added=[cast.name for cast in lineup[len(casts) :]])
        members = casters.run()
    else:
        records.finish()
        open_steps.settle(hopeful=hopeful)
        Reconciler(records).run()
        records.finish()
        members = {cast.name: [charge.name for charge in cast.charges] for cast in situation.departed.casts}
        firsts = list(records.routes.keys() & situation.baseline.conceded("caster"))
    bookings = Bookings.of([record for record in (*records, *records.unplanned) if record.status != "planned"])
    if policy.follows_plant:
        routes.settle_routes(records, bookings)
    if policy.assumes_starts:
        pours = ([records.routes[name][-1] for name in names] for names in members.values())
        Assumptions(records, bookings, pours, situation.baseline.conceded("break"), situation.new_stops).run()
    note_outages(records, situation.new_stops)
    operations = {
        name: [records.operation(record, cast, number) for number, record in enumerate(records.routes[name], 1)]
        for cast, names in members.items()
        for name in names
    }
    if casters:
        departures = departures_of(situation, records, operations, members, casters)
    else:
        known = records.routes.keys()
        departures = Departures(situation.departed, known & last.rerouted, known & last.displaced, ())
    casts, queues = _queued(situation, records, departures.plan.casts)
    others = sorted(records.unplanned, key=lambda record: (record.start, record.charge))
    return ShopState(
        situation=situation,
        departures=departures,
        records=records,
        casts=casts,
        queues=queues,
        in_order=[record for charge in departures.plan.charges for record in records.routes[charge.name]],
        operations=[op for charge in departures.plan.charges for op in operations[charge.name]],
        unplanned=[records.operation(record, "", 1) for record in others],
        possible_ends=open_steps.ends,
        expected_ends=open_steps.expected,
        is_hopeful=hopeful,
        diverted=firsts,
        unkept=unkept,
    )


def _with_facts(situation: Situation, plan: Plan) -> Records:
    """The baseline with the reports laid over it. A policy that follows the plant judges each departure anew."""
    policy, known = situation.policy, situation.known
    records = Records(plan, situation.baseline.clock, situation.now, policy)
    logged = logged_returns(records, situation) if policy.follows_plant else []
    returns = Returns(records, [*known.returned, *logged])
    records.lay_out((_with_start(situation, cast) for cast in plan.casts), returns.baseline(situation.baseline))
    carried, actuals = returns.apart(situation.carried, situation.actuals)
    if policy.follows_plant or policy.has_all_facts:
        actuals = without_namesakes(actuals, situation.given, records)
    reports = Reports(records, situation.last.rerouted if policy.follows_plant else ())
    reports.apply(carried, actuals)
    returns.settle()
    for overrun in known.overruns:
        reports.extend(overrun)
    reported, minutes = {record.charge for record in records.unplanned}, records.clock.minutes
    records.unplanned += (
        Record(op.charge, op.stage, op.machine, minutes(op.start), minutes(op.end), "assumed", last=op)
        for op in situation.dropped
        if op.charge not in reported and op.charge not in records.routes and minutes(op.start) <= records.now
    )
    for route in records.routes.values() if known.is_corrected else ():
        # With no baseline to tell, any assumed step of the heat may have been implied by the report that is gone.
        if any(r.last and r.last.is_reported and not (r.is_reported or r.slot) for r in route):
            for record in (r for r in route if r.last and r.last.assumed and not r.last.baseline):
                record.slot = record.slot if record.is_reported else None
    return records


def _forget_old_heats(records: Records) -> None:
    """A log may reach back to long before the plan."""
    if not records.unplanned:
        return
    # The baseline has no say in this, or the facts would depend on the schedules that came before them.
    due, begun = planned_castings(records.plan, records.clock), (r.start for r in records if r.is_reported)
    first = min(due, key=due.__getitem__)
    lead = sum(records.standard(record) for record in records.routes[first][:-1] if record.step)
    opening = min(records.now, due[first] - lead, *begun)
    if earlier := {record for record in records.unplanned if record.status == "done" and record.end < opening}:
        records.notes.append(f"{counted(len(earlier), 'step')} of heats from before the plan were left out")
        records.unplanned = [record for record in records.unplanned if record not in earlier]


def _with_start(situation: Situation, cast: Cast) -> Cast:
    """A cast with the caster and the start that stand in the baseline. It may have had other first charges there."""
    if (known := situation.starts.casts.get(cast.name)) is None:
        return cast
    start, was = known.start, situation.starts.planned[cast.name]
    if start is not None and was is not None and cast.start is not None and cast.start != was:
        clock = situation.baseline.clock
        start = clock.time(clock.minutes(start) + clock.minutes(cast.start) - clock.minutes(was))
    is_same = (cast.caster, cast.start) == (known.caster, start)
    return cast if is_same else replace(cast, caster=known.caster, start=start)


def _queued(situation: Situation, records: Records, casts: Sequence[Cast]) -> tuple[Sequence[Cast], list[list[int]]]:
    """Casts with their starts and casters, and each caster's order of them."""
    given, minutes = {cast.name: cast for cast in situation.given.casts}, records.clock.minutes
    settled = tuple(_with_start(situation, cast) if cast.name in given else cast for cast in casts)
    draft, queues = queue_up(unchecked(situation.given, casts=settled), use_gaps=False)
    # An edit may put a cast between another's planned start and its delayed one. Delays keep the plan's order.
    planned = {
        number: minutes(own.start)
        for number, cast in enumerate(casts)
        if (own := given.get(cast.name)) and own.caster and own.start is not None
        if records.routes[cast.charges[0].name][-1].status == "planned"
    }
    for queue in queues:
        waiting = iter(sorted((number for number in queue if number in planned), key=planned.__getitem__))
        queue[:] = [next(waiting) if number in planned else number for number in queue]
    return draft.casts, queues


def _with_added(queues: Sequence[Sequence[int]], casts: Sequence[Cast], own: int, clock: Clock) -> list[list[int]]:
    """The queues with the casts that follow the plan's `own` number of them, each in its place by its start."""
    by_caster = {casts[queue[0]].caster: list(queue) for queue in queues}
    for number in range(own, len(casts)):
        queue, start = by_caster.setdefault(casts[number].caster, []), clock.minutes(casts[number].start or 0)
        queue.insert(sum(clock.minutes(casts[other].start or 0) <= start for other in queue), number)
    return list(by_caster.values())
