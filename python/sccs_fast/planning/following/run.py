"""The first schedule of a plan, and each later one from what stands."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from sccs_fast.engine.settings import make_settings
from sccs_fast.model.amend import amend
from sccs_fast.model.check import check
from sccs_fast.model.clock import Time
from sccs_fast.model.errors import InputError, note
from sccs_fast.model.memory import without_collection
from sccs_fast.model.phrase import phrase
from sccs_fast.model.plan import Plan, clock_of
from sccs_fast.model.schedule import Schedule, StepKey, by_visit
from sccs_fast.planning.following.edits.draft import Draft
from sccs_fast.planning.following.edits.edit import Edit
from sccs_fast.planning.following.edits.reports import Retraction
from sccs_fast.planning.following.edits.steps import StepPin
from sccs_fast.planning.following.events import Ended, Revision, Standing
from sccs_fast.planning.following.intake import misled_since, with_reports
from sccs_fast.planning.following.known import Now, reports_at
from sccs_fast.planning.pipeline import shown_settings
from sccs_fast.planning.replanning.baseline import Baseline
from sccs_fast.planning.replanning.carried import pins_of, reports_of, retraction_note, with_news
from sccs_fast.planning.replanning.policy import Policy
from sccs_fast.planning.replanning.run import Replan, settings_after
from sccs_fast.planning.replanning.situation import Known, Situation
from sccs_fast.planning.replanning.told import Told
from sccs_fast.planning.result import Result
from sccs_fast.planning.solve import solve

History = Callable[[int], Schedule | None]
"""The schedule of an earlier version, by its number."""


class NoScheduleError(InputError):
    """Not even delays give a plan a schedule, or a replan needs a remedy that is not allowed."""


class Terms(NamedTuple):
    policy: Policy
    product_columns: Sequence[str]
    machines: Mapping[StepKey, str]
    """The machines on which the shop expects the coming steps."""


class Scheduled(NamedTuple):
    standing: Standing
    plan: Plan
    """The plan with the edits in it."""
    result: Result


def opening_of(plan: Plan, schedule: Schedule) -> Time:
    starts = (op.start for op in schedule.operations)
    return min(starts, key=clock_of(plan).minutes) if schedule.now is None else schedule.now


def pins_as_edits(schedule: Schedule, plan: Plan) -> list[Edit]:
    pins = enumerate(pins_of(schedule, plan).items(), 1)
    return [StepPin(-number, phrase(""), *key, pin.machine, pin.start) for number, (key, pin) in pins]


def first_scheduled(
    plan: Plan, schedule: Schedule | None, resolution: float | None, solving: Mapping[str, Any]
) -> Scheduled:
    """Solve a plan, or begin with a schedule and the reports and pins that it carries."""
    if schedule is None:
        result = solve(plan, allow_delay=True, resolution=resolution, **solving)
    elif schedule.now is None and (verdict := check(plan, schedule)):
        settings = make_settings(gamma=schedule.gamma, deviation=schedule.deviation, risk=schedule.risk)
        result = Result(
            plan=amend(plan, schedule),
            status="feasible",
            settings=shown_settings(settings),
            schedule=schedule,
            objective=verdict.objective,
            waiting=verdict.waiting,
            seconds=0,
        )
    else:
        baseline, policy = Baseline.of(schedule, clock_of(plan)), Policy.of(rescue=True, live=False)
        known, now = with_news(plan, schedule, ()), opening_of(plan, schedule)
        situation = Situation.of(plan, schedule, baseline, known, now, policy, schedule.deviation)
        result = Replan(situation, settings_after(plan, schedule, resolution=resolution)).result()
    if result.schedule is None:
        raise NoScheduleError("the plan has no schedule, even with delays", *result.explanation)
    revision = Revision(plan, opening_of(plan, result.schedule), plan)
    standing = Standing(revision).after([revision, *pins_as_edits(result.schedule, plan)])
    return Scheduled(with_reports(standing, "schedule", reports_of(result.schedule), revision.opening, 1), plan, result)


def draft_of(standing: Standing, last: Schedule, now: Time) -> Draft:
    open_ended = (span for _, span in reversed(standing.counted) if span.heat is None and span.end is None)
    return Draft(standing.revision.plan, last, now, {str(span.machine): span.first for span in open_ended})


def replanned(
    standing: Standing, plan: Plan, last: Schedule, now: Now, terms: Terms, history: History, **settings: Any
) -> Scheduled:
    """Derive the state of the shop from what stands, and decide on a schedule.

    The `last` schedule, which was made for `plan`, gives the baseline and nothing else.
    """
    given, clock = standing.revision.plan, standing.spans.clock
    draft = draft_of(standing, last, now.time)
    lapsed = [edit for edit in standing.edits if edit.apply(draft) == "lapsed"]
    casts, unhurried = draft.finished()
    is_revised = any(isinstance(event, Revision) for event in standing.recent)
    if is_revised or casts != plan.casts:
        plan = given if casts == given.casts else replace(given, casts=casts)
    if retracted := [str(standing.spans.described(fact.report)) for fact in standing.retracted]:
        note(retraction_note(retracted))
    published = Baseline.of(last, clock)
    baseline, misled = published, _misled_since(standing, draft.now)
    if misled and (earlier := history(misled - 1)):
        baseline = baseline.rewound(earlier, plan, draft.now)
    if draft.moved:
        baseline = baseline.released([cast for cast in casts if cast.name in draft.moved])
    is_moved = (baseline.delays, [*baseline.moves]) != (published.delays, [*last.moves])
    is_corrected = bool(retracted or misled) or is_moved or (is_revised and last._made_for is None)
    reports = reports_at(standing, now, draft.outages)
    told = Told(terms.machines, draft.slowest, draft.in_turn, draft.barred_machines, draft.barred)
    known = Known(reports, draft.pins, draft.overruns, is_corrected, draft.returned, unhurried, is_merged=True)
    known = replace(known, product_columns=terms.product_columns, told=told)
    with without_collection():
        situation = Situation.of(plan, last, baseline, known, now.time, terms.policy, last.deviation)
        result = Replan(situation, settings_after(plan, last, **settings)).result()
    if result.schedule is None:
        raise NoScheduleError("no schedule was found with the remedies that are allowed", *result.explanation)
    ended = (Ended(edit, "lapsed") for edit in (*lapsed, *_lifted(standing, draft, result)))
    return Scheduled(standing.after(ended), plan, result)


def _misled_since(standing: Standing, now: float) -> int | None:
    """The first version that rests on something which has been taken back since the last replan."""
    versions = [event.misled for event in standing.recent if isinstance(event, Ended)]
    if keys := {event.fact for event in standing.recent if isinstance(event, Retraction)}:
        facts = (fact for fact in standing.facts.values() if fact.key in keys)
        versions += (misled_since(fact, standing.spans.of(fact.report), now) for fact in facts)
    return min(filter(None, versions), default=None)


def _lifted(standing: Standing, draft: Draft, result: Result) -> list[Edit]:
    """The pins that a rescue has lifted. They are not tried again."""
    assert result.schedule
    if not draft.pins:
        return []
    steps, held = by_visit(result.schedule.operations), pins_of(result.schedule, result.plan)
    keys = {key for key in draft.pins.keys() - held.keys() if key in steps and steps[key].state == "planned"}
    return [edit for edit in standing.edits if isinstance(edit, StepPin) and edit.key in keys]
