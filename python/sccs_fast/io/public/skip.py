"""The stage-skipping tables published at github.com/renatanesio/TCC: a folder of CSV files."""

from collections import defaultdict
from datetime import datetime
from pathlib import Path

from sccs_fast.io.public.common import FILLED_IN, SETUP, records
from sccs_fast.model.errors import Fault, InputError, note
from sccs_fast.model.parts import Cast, Charge, Downtime, Stage, Step, Transport
from sccs_fast.model.plan import Plan

_STEPS_FILE = "nonCC_Processing_Time"
_FILES = (
    "Cast_plan",
    "Machine",
    _STEPS_FILE,
    "CC_Processing_Time",
    "Transport_Time",
    "Earliest_available_time",
    "Stage",
)


def find(path: Path) -> Path | None:
    """The folder, given that or any of its files."""
    folder = path if path.is_dir() else path.parent if path.stem in _FILES else None
    return folder if folder and (folder / f"{_STEPS_FILE}.csv").exists() else None


def _numbered(name: str) -> tuple[int, str]:
    return len(name), name


def read(folder: Path) -> Plan:
    """Stages, machines, casts and charges have numbers there, and get the prefixes S, M, C and H."""
    casts_file, machines_file, steps_file, pours_file, links_file, ready_file, _ = files = [
        folder / f"{n}.csv" for n in _FILES
    ]
    stages = defaultdict(list)
    for _, (machine, stage) in records(machines_file, "MachineID StageID"):
        stages[stage].append(f"M{machine}")
    order = sorted(stages, key=_numbered)
    steps = {
        (stage, charge): time for _, (stage, charge, time) in records(steps_file, "StageID ChargeID", "Standard_Time")
    }
    pours = {
        (caster, charge): time for _, (caster, charge, time) in records(pours_file, "CCID ChargeID", "Standard_Time")
    }

    faults: list[Fault] = []
    casters: dict[str, str] = {}
    charges = defaultdict(list)
    for place, (charge, cast, caster, route) in records(casts_file, "ChargeID CastID CC ChargeRoute"):
        visited = route.split("-")
        times = [
            pours.get((caster, charge)) if stage in order[-1:] else steps.get((stage, charge)) for stage in visited
        ]
        faults += (
            Fault(place, f"charge {charge} has no time at stage {s}")
            for s, t in zip(visited, times, strict=True)
            if t is None
        )
        if casters.setdefault(cast, caster) != caster:
            faults.append(Fault(place, f"cast {cast} is on caster {casters[cast]} in an earlier row"))
        charges[cast].append(Charge(f"H{charge}", [Step(f"S{s}", t or 0) for s, t in zip(visited, times, strict=True)]))
    links = [
        (*line.partition("-")[::2], minutes)
        for _, (line, minutes) in records(links_file, "Transport_line", "Transport_Time")
    ]
    ready = records(ready_file, "MachineID", times="EAT") if ready_file.exists() else []
    faults += (
        Fault(place, "EAT must be a date and time")
        for place, (_, time) in ready
        if not isinstance(time, datetime) or time.tzinfo
    )
    if faults:
        raise InputError(*faults)

    opening = min((time for _, (_, time) in ready), default=None)
    plan = Plan(
        [Stage(f"S{stage}", stages[stage]) for stage in order],
        [Cast(f"C{cast}", f"M{casters[cast]}", None, members) for cast, members in charges.items()],
        name=folder.resolve().name,
        setup=SETUP,
        transport=[Transport(f"M{source}", f"M{target}", minutes) for source, target, minutes in links],
        downtime=[
            Downtime(f"M{m}", 0, (time - opening).total_seconds() / 60) for _, (m, time) in ready if time > opening
        ],
        _sources=tuple(str(file.resolve()) for file in files),
    )
    note(
        FILLED_IN
        + (f". Minute 0 is {opening}, and each machine is down until its earliest available time" if ready else "")
    )
    note("ignored: MinTime and MaxTime; steps take their standard time, and --deviation says how far they may be off")
    return plan
