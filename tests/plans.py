"""Plans for the tests."""

import random
from dataclasses import replace
from itertools import product

import sccs_fast as sf
from sccs_fast.model.castings import cast_minutes
from sccs_fast.model.plan import setup_before

STAGES = [
    sf.Stage("BOF", ["BOF1", "BOF2"], max_wait=30),
    sf.Stage("LF", ["LF1", "LF2"], max_wait=30),
    sf.Stage("RH", ["RH1"], max_wait=30),
    sf.Stage("CC", ["CC1", "CC2"]),
]
AWKWARD_NAMES = ['<b>&"', "=1+1", "</script><img src=x onerror=alert(1)>", "$x^2$", "炉次一", " padded ", "007", "-"]


def charge(name, **minutes):
    return sf.Charge(name, [sf.Step(stage, time) for stage, time in minutes.items()])


def small_plan(**changes):
    """Two charges that never meet: at gamma 2 each waits just its LF buffer of 4 min, and 8 min at worst."""
    charges = [charge("H1", BOF=38, LF=40, CC=45), charge("H2", BOF=38, LF=40, CC=45)]
    return replace(sf.Plan(STAGES, [sf.Cast("C1", "CC1", 200, charges)], name="small", setup=60), **changes)


def awkward_plan():
    plan, names = sf.generate(len(AWKWARD_NAMES), 1), iter(AWKWARD_NAMES)
    charges = [replace(c, name=(name := next(names)), extra={"@grade": name}) for c in plan.charges]
    return replace(plan, name=AWKWARD_NAMES[0], casts=[replace(plan.casts[0], name=AWKWARD_NAMES[1], charges=charges)])


def crammed(plan):
    """Each cast as early as its caster allows, and the total delay that would restore the plan."""
    free, casts, total = {}, [], 0
    for cast in sorted(plan.casts, key=lambda cast: cast.start):
        casts.append(replace(cast, start=free[cast.caster] + setup_before(plan, cast) if cast.caster in free else 0))
        free[cast.caster] = casts[-1].start + cast_minutes(cast, cast.caster)
        total += cast.start - casts[-1].start
    return replace(plan, casts=casts), total


def random_case(seed, most=7, odd=None):
    """A small plan that draws on every feature of the model, with a gamma and a deviation. It may be infeasible."""
    rng, setups = random.Random(seed), random.Random(f"setups {seed}")
    unit = rng.choice([1, 1, 1, 0.5, 0.25, 1 / 7, 1 / 3, 0.013][: 5 if odd is False else None])

    def time(low, high):
        return round(rng.uniform(low, high) / unit) * unit

    def maybe(chance, value):
        return value if rng.random() < chance else None

    limited = rng.random() < 0.8
    stages = [
        sf.Stage(
            name,
            [f"{name}{n}" for n in range(rng.choice([1, 2, 2, 3]))],
            maybe(0.8 * limited, time(8, 45)),
            maybe(0.2, rng.random() < 0.5),
        )
        for name in ["A", *"BCD"[: rng.randint(0, 3)]]
    ]
    casters = ["Z0", "Z1", "Z2"][: rng.randint(1, 3)]
    by_machine = rng.random() < 0.5

    def step(stage):
        some = rng.sample(stage.machines, rng.randint(1, len(stage.machines)))
        minutes = maybe(0.5 * by_machine, {machine: time(12, 35) for machine in some}) or time(12, 35)
        return sf.Step(stage.name, minutes, maybe(0.15, time(0, 6)), maybe(0.1 * limited, time(0, 40)))

    def route():
        visits = [stage for stage in stages if rng.random() < 0.8] + rng.sample(stages, rng.random() < 0.25)
        pour = maybe(0.2, {caster: time(22, 45) for caster in casters}) or time(22, 45)
        return [*map(step, visits), sf.Step("Z", pour)]

    setup, free, casts, left = time(0, 30), dict.fromkeys(casters, 150), [], rng.randint(2, most)
    while left:
        size, caster = rng.randint(1, min(left, 4)), rng.choice(casters)
        charges = [sf.Charge(f"H{left - n}", route()) for n in range(size)]
        own = setups.choice([None, None, 0, setup + 5, setup + 20])
        start = free[caster] + time(0, 50) + (0 if own is None else own - setup)
        casts.append(sf.Cast(f"K{len(casts)}", caster, start, charges, own))
        free[caster], left = start + cast_minutes(casts[-1], caster) + setup, left - size
    machines = [machine for stage in stages for machine in stage.machines]
    ends = [stage.name for stage in stages] + rng.choice([[], machines])
    links = [sf.Transport(*pair, time(0, 9)) for pair in product(ends, [*ends, "Z", casters[0]]) if rng.random() < 0.4]
    stops = [sf.Downtime(rng.choice(machines), start, start + time(5, 30)) for start in (time(50, 250), time(50, 250))]
    plan = sf.Plan(
        [*stages, sf.Stage("Z", casters)],
        casts,
        setup=setup,
        transport=rng.choice([[], links]),
        downtime=rng.choice([[], stops]),
        earliest_start=maybe(0.3, time(0, 90)),
    )
    return plan, {
        "gamma": rng.choice([0, 0.3, 0.5, 1, 1.5, 2, 2, 2.25, 5]),
        "deviation": rng.choice([0.1, 0.1, 0.05, 0.2]),
    }


def with_spread(plan, slower=0.15, faster=0.05):
    """With a real plant's times: the second stage has recorded ratios, and the others a lognormal spread."""
    spreads = [0.12, (0.8, 0.9, 0.95, 1, 1, 1.05, 1.1, 1.5), *[0.18] * len(plan.stages)]
    stages = [replace(stage, spread=spread) for stage, spread in zip(plan.stages[:-1], spreads, strict=False)]
    return replace(plan, stages=[*stages, replace(plan.stages[-1], slower=slower, faster=faster)])


def movable_case(seed, most=6):
    """A random case with windows, lists of casters, due times and weights. Some casts lack a start or a caster."""
    (plan, settings), rng = random_case(seed, most), random.Random(f"moves {seed}")

    def maybe(chance, value):
        return value if rng.random() < chance else None

    def freed(cast):
        casters, start = plan.stages[-1].machines, round(cast.start)
        charges = [replace(c, due=maybe(0.6, start + rng.randint(0, 120))) for c in cast.charges]
        window = {"earliest": maybe(0.3, start - rng.randint(0, 60)), "latest": maybe(0.3, start + rng.randint(1, 60))}
        some = maybe(0.3, rng.sample(casters, rng.randint(1, len(casters))))
        given = {"start": maybe(0.85, cast.start), "caster": maybe(0.85, cast.caster)}
        return replace(cast, charges=charges, casters=some, **window, **given)

    weights = {key: rng.choice([0, 0.5, 1, 3]) for key in ("waiting", "early", "late", "shift") if rng.random() < 0.5}
    return replace(plan, casts=list(map(freed, plan.casts)), weights=weights), settings


def with_dues(plan, after=0):
    """Every charge is due so many minutes after its casting ends as planned."""

    def due(cast, count):
        return cast.start + cast_minutes(replace(cast, charges=cast.charges[:count]), cast.caster) + after

    casts = [replace(k, charges=[replace(c, due=due(k, n)) for n, c in enumerate(k.charges, 1)]) for k in plan.casts]
    return replace(plan, casts=casts)
