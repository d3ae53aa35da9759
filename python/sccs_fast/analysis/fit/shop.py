"""From a log to a shop."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from sccs_fast.analysis.fit import times
from sccs_fast.analysis.fit.flow import learn_stages
from sccs_fast.analysis.fit.holding import Holding, treatments
from sccs_fast.analysis.fit.ladle_changes import caster_runs
from sccs_fast.analysis.fit.numbering import names_the_machine
from sccs_fast.analysis.fit.summary import Fitted
from sccs_fast.analysis.fit.trial import breaks
from sccs_fast.analysis.fit.turnaround import turnaround_of
from sccs_fast.io.account import recording
from sccs_fast.io.files import PathLike
from sccs_fast.io.options import read_options
from sccs_fast.io.readers import read_history, save_rows
from sccs_fast.io.sources import Source
from sccs_fast.io.tables.headers.meanings import is_tapping
from sccs_fast.io.tables.headers.stage_columns import furnace_of
from sccs_fast.io.tables.logs.as_history import History
from sccs_fast.io.tables.logs.log import Log
from sccs_fast.io.tables.logs.pieces import JOINED
from sccs_fast.io.tables.logs.sense import Sense
from sccs_fast.model import limits
from sccs_fast.model.arguments import require_flags, require_path
from sccs_fast.model.clock import figure
from sccs_fast.model.errors import InputError, faults_in, listed, note
from sccs_fast.model.memory import without_collection
from sccs_fast.model.parts import Ladles, Stage
from sccs_fast.model.plan import Plan

_SHORTEST_FURNACE = 15
"""A first stage that is quicker than this, in minutes, is only the tapping."""
_STAYS = "Logged refining includes holding a heat that was early, so it overstates both the standard and the spread."
_NO_HOLDING = "No stage clearly holds early heats. If a stay there includes holding, give the stage `holds = true`."
_ESTIMATE = (
    "A treatment is estimated from the heats that made their caster wait. Check it; --plain-stays keeps the stays."
)
_CANNOT_TELL = (
    "Transport is the shortest usual gap, and the setup a short stop. Check both, and add any move that it lacks.",
    "A log shows no wait limits. Add max_wait to the stages that have one.",
)


def fit(
    log: Source,
    shop: PathLike | Plan | None = None,
    *,
    histograms: PathLike | None = None,
    plain_stays: bool = False,
    **options: Any,
) -> Plan:
    """Learn a shop from a log: stages, machines, standard times, spreads, transport, casting range and setup.

    `shop` may say what the log's columns and codes mean; if it has stages, they are kept and filled in. `histograms`
    is a `.png` or `.svg` file to draw each stage's times in. The options are those of `read_plan`. What was used and
    left out, and what a log cannot tell, comes as an `InputWarning`.

    Where early heats are held at their last refining stage, the shop gets the treatment without the holding.
    `plain_stays` keeps the logged stays instead.
    """
    require_flags(plain_stays=plain_stays)
    fitted = fit_log(log, shop, options, plain_stays=plain_stays)
    if histograms is not None:
        fitted.draw(require_path(histograms), fitted.shop._sources)
    note(fitted.summary())
    return fitted.shop


def fit_log(source: Source, shop: PathLike | Plan | None, options: dict[str, Any], *, plain_stays: bool) -> Fitted:
    settings = read_options(options)
    with recording() as entries, without_collection():
        history = read_history(source, shop, settings)
        with faults_in(history.label):
            fitted = _fitted(history, plain_stays=plain_stays)
        history.log.corrections.record()
    save_rows(entries, settings, history.sources)
    return fitted


def _fitted(history: History, *, plain_stays: bool) -> Fitted:
    log, given = history.log, history.shop
    stages = list(given.stages) if given else learn_stages(log)
    casting, found, used = stages[-1].name, dict[str, times.Times](), []
    sense = Sense(log, casting)
    for name, samples in times.by_stage(log).items():
        found[name], entries = times.stage_times(samples, log.corrections, is_casting=name == casting)
        used += entries
    if casting not in found:
        raise InputError(f"the log has no casting ({casting}) with a start and a later end")
    rows_used = len({entry.row.number for entry in used})
    sense.require_history(rows_used)
    found[casting], sound = found.pop(casting), set(map(id, used))
    stops = times.stops(log.heats, casting, found[casting].minutes)
    setup = times.setup(stops, found[casting].minutes, labelled=any(heat.cast for heat in log.heats))
    runs, holding = caster_runs(log.heats, casting, found[casting].minutes, setup), dict[str, Holding]()
    refining = stages[[stage.name for stage in stages].index(furnace_of(stages)) + 1 : -1]
    for name, own, held in [] if plain_stays else list(treatments(refining, found, runs, sound)):
        found[name], holding[name] = own, held
    stages = [_with_times(s, found.get(s.name), holding.get(s.name), is_casting=s.name == casting) for s in stages]
    named = [stage.name for stage in stages[:-1] if names_the_machine(log.heats, stage.name)]
    stages = [replace(stage, keep=True) if stage.name in named else stage for stage in stages]
    links = times.transport(log.heats, sound, [stage.name for stage in stages])
    pairs = {(link.source, link.target) for link in links}
    grades = times.grades(log.heats, found, casting)
    base, turnaround = given or Plan(stages, **history.words), turnaround_of(log, casting)
    ladles = base.ladles
    if turnaround:
        ladles = replace(ladles := ladles or Ladles(), turnaround=max(0, turnaround.short - ladles.before_tap))
    shop = replace(
        base,
        stages=stages,
        casts=(),
        setup=setup if stops else base.setup,
        transport=[*(link for link in base.transport if (link.source, link.target) not in pairs), *links],
        grades=list({grade.name: grade for grade in (*base.grades, *grades)}.values()),
        ladles=ladles,
        _sources=history.sources,
    )
    caveats = [
        *_tapping(log, stages[0], found),
        _ESTIMATE if holding else _STAYS if plain_stays else _NO_HOLDING,
        *_CANNOT_TELL,
    ]
    caveats += ["No caster stops in this log, so the setup could not be learnt."] * (not stops)
    few = [name for name, own in found.items() if len(own.lengths) < 3 * times.ENOUGH]
    caveats += [f"There are few steps on {listed(few)}, so the spread there is rough."] * bool(few)
    return Fitted(
        shop,
        found,
        holding,
        breaks(shop, found, runs),
        len(log.sheet.rows),
        rows_used + len(log.corrections.kinds.get(JOINED, ())),
        log.corrections.lines(),
        caveats,
        turnaround,
    )


def _with_times(stage: Stage, found: times.Times | None, holding: Holding | None, *, is_casting: bool) -> Stage:
    if found is None or (stage.cycle and found.minutes < stage.cycle / 2):  # Tappings say nothing of the cycle.
        return stage
    if is_casting:
        slower, faster = times.casting_range(found.ratios)
        return replace(stage, minutes=found.minutes, slower=slower, faster=faster)
    spread = holding.spread if holding else found.spread
    return replace(stage, minutes=found.minutes, spread=round(min(spread, limits.SPREAD), 3), holds=bool(holding))


def _tapping(log: Log, first: Stage, found: dict[str, times.Times]) -> list[str]:
    if first.cycle:
        return []
    if first.name not in found or not (is_tapping(first.name) or found[first.name].minutes < _SHORTEST_FURNACE):
        return ["If the furnace's times are its tapping or its blow alone, they are less than its cycle."]
    starts = defaultdict(list)
    for entry in (entry for heat in log.heats for entry in heat.entries if entry.stage == first.name and entry.machine):
        starts[entry.machine].append(entry.start or 0)
    cycles = [later - earlier for own in starts.values() for earlier, later in pairwise(sorted(own))]
    hint = f" The shortest usual time from tap to tap is {np.percentile(cycles, 5):.0f} min." if cycles else ""
    tapping = f"{first.name} takes {figure(found[first.name].minutes)} min: a tapping is not a furnace's cycle."
    return [f"{tapping}{hint} Give that stage its `cycle` and its spread in the shop."]
