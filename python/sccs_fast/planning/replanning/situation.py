"""All that the state of the shop is derived from."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from sccs_fast.model.castings import require_starts
from sccs_fast.model.clock import Time, show
from sccs_fast.model.departures import with_departures
from sccs_fast.model.errors import Fault, InputError, faults_in, note
from sccs_fast.model.moves import lasting_moves, with_moves
from sccs_fast.model.parts import Downtime
from sccs_fast.model.plan import Plan
from sccs_fast.model.schedule import Move, Operation, Pin, Schedule, StepKey
from sccs_fast.planning.actuals import Actual, Overrun, Report, Returned
from sccs_fast.planning.replanning.baseline import MISMATCH, Baseline, Starts, starts_of
from sccs_fast.planning.replanning.differences import Differences, differences
from sccs_fast.planning.replanning.outages import outages
from sccs_fast.planning.replanning.policy import RESCUE, Policy
from sccs_fast.planning.replanning.told import Told


@dataclass(frozen=True)
class Known:
    """What the plant has reported and what has been ordered, as far as it stands."""

    reports: Sequence[Report]
    """A later report outranks an earlier one."""
    pins: Mapping[StepKey, Pin] = field(default_factory=dict)
    overruns: Sequence[Overrun] = ()
    is_corrected: bool = False
    """Whether something that the last schedule rests on has been taken back."""
    returned: Sequence[Returned] = ()
    unhurried: Collection[str] = ()
    """The heats that must not be cast faster than the plan says."""
    kept: Collection[str] = ()
    """The heats of the plan that its file lacks."""
    is_merged: bool = False
    """Whether the plan was made to fit what has begun. It is then never refused for changing the past."""
    product_columns: Sequence[str] = ()
    """The carried columns in which two heats must agree to pass each other."""
    told: Told = field(default_factory=Told)


@dataclass(frozen=True, kw_only=True)
class Situation:
    plan: Plan
    given: Plan
    """The plan with its casts where they have been moved."""
    departed: Plan
    """The given plan with the last schedule's departures from it."""
    moves: Sequence[Move]
    baseline: Baseline
    starts: Starts
    last: Schedule
    """The last schedule. It says what is news, and is no source of facts."""
    now: Time
    policy: Policy
    asked: Policy
    """The policy without the remedies that an edit of the plan may need."""
    deviation: float
    known: Known
    carried: Sequence[Operation]
    actuals: Sequence[Actual]
    downtime: Sequence[Downtime]
    still_down: Mapping[str, Downtime]
    """By machine, the outages that have no end."""
    new_stops: Sequence[Downtime]
    plan_edits: Sequence[str]
    dropped: Sequence[Operation]
    """Running steps that have left the plan, and that no report keeps on their machines."""

    @classmethod
    def of(
        cls, plan: Plan, last: Schedule, baseline: Baseline, known: Known, now: Time, policy: Policy, deviation: float
    ) -> Self:
        if known.is_corrected and (last.rerouted or last.displaced):
            policy = replace(policy, follows_plant=True)  # Its departures may rest on what was taken back.
        moved = Schedule((), moves=baseline.moves)
        with faults_in("the schedule"):
            given = with_moves(plan, moved)
        departed, casting = with_departures(given, last), plan.stages[-1]
        starts, found = starts_of(departed, baseline), Differences([], [], [])
        actuals = [report for report in known.reports if isinstance(report, Actual)]
        if not (last._made_for and last._made_for[0] == plan._digest):
            poured = [a.charge for a in actuals if a.step == casting.name or a.machine in casting.machines]
            poured = poured * policy.follows_plant + [op.charge for op in last.unplanned if op.stage == casting.name]
            found = differences(departed, starts, last, now, poured, policy)
        if found.faults and not known.is_merged:
            raise InputError(*(Fault(MISMATCH, cause) for cause in found.faults))
        returned = {each.charge for each in known.returned}
        found = found._replace(running=[op for op in found.running if op.charge not in returned])
        asked = policy
        if "postponement" not in policy.remedies:
            require_starts([cast for cast in departed.casts if cast.name not in starts.delays])
        elif found.edits and not (policy.is_listed or policy.never_refuses):
            # Whoever edits the plan and allows delays has decided on whatever the edit itself makes necessary.
            policy = policy.allowing(RESCUE)
        dropped, held = [*(op for op in last.unplanned if op.assumed), *found.running], list[Downtime]()
        for op in found.running:
            words = f"{op.charge} is taken to hold {op.machine} until {show(op.end)}"
            note(words if policy.has_all_facts else f"{words}; an outage of it that ends sooner frees it")
        if not policy.has_all_facts:  # The schedule then carries them, as outages.
            dropped, held = [], [Downtime(op.machine, op.start, op.end) for op in dropped]
        stops = [report for report in known.reports if isinstance(report, Downtime)]
        downtime, still_down = outages(given, [*held, *stops], now, expected := [*last.downtime, *held], policy)
        return cls(
            plan=plan,
            given=given,
            departed=departed,
            moves=lasting_moves(plan, replace(last, moves=baseline.moves)) if baseline.moves else (),
            baseline=baseline,
            starts=starts,
            last=last,
            now=now,
            policy=policy,
            asked=asked,
            deviation=deviation,
            known=known,
            carried=[report for report in known.reports if isinstance(report, Operation)],
            actuals=actuals,
            downtime=downtime,
            still_down=still_down,
            new_stops=[stop for stop in downtime if stop not in expected],
            plan_edits=found.edits,
            dropped=[op for op in dropped if baseline.clock.minutes(op.end) > baseline.clock.minutes(now)],
        )

    @property
    def has_news_ahead(self) -> bool:
        """Whether an outage, an edit or a correction is new, any of which may lie far ahead."""
        return bool(self.new_stops or self.plan_edits or self.known.is_corrected)
