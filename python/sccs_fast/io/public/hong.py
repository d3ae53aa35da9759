"""The format of Hong, Moon, Lee, Lee and Pinedo (IJPR 60(2), 2022): four files with one prefix."""

from collections import defaultdict
from pathlib import Path

from sccs_fast.io.document import parse
from sccs_fast.io.files import read_bytes
from sccs_fast.io.public.common import FILLED_IN, SETUP, records
from sccs_fast.io.text import decode
from sccs_fast.model.errors import Fault, InputError, faults_in, listed, note, unknown
from sccs_fast.model.parts import Cast, Charge, Stage, Step
from sccs_fast.model.plan import Plan
from sccs_fast.model.values import time_fault

_SHOP_SUFFIX = "_mc_env.json"
_SUFFIXES = (_SHOP_SUFFIX, "_cast.json", "_pt.csv", "_duedate.json")


def _files(prefix: Path) -> list[Path]:
    return [prefix.parent / (prefix.name + suffix) for suffix in _SUFFIXES]


def find(path: Path) -> Path | None:
    """The prefix, given that, any of the files, or a folder with one instance."""
    if path.is_dir():
        prefixes = sorted(file.name.removesuffix(_SHOP_SUFFIX) for file in path.glob(f"*{_SHOP_SUFFIX}"))
        if len(prefixes) > 1:
            raise InputError(f"the folder holds the instances {listed(prefixes)}; name one, as in {path / prefixes[0]}")
        return path / prefixes[0] if prefixes else None
    suffix = next((suffix for suffix in _SUFFIXES if path.name.endswith(suffix)), "")
    prefix = path.parent / path.name.removesuffix(suffix)
    return prefix if (suffix or not path.exists()) and _files(prefix)[0].exists() else None


def _groups(path: Path, order: str) -> dict[str, list[str]]:
    """An object of named lists, with one more list that gives their order."""
    with faults_in(path.name):
        document = parse(decode(read_bytes(path)), "JSON")
        for name, members in document.items():
            if not isinstance(members, list) or not all(isinstance(member, str) for member in members):
                raise InputError(Fault(name, "expected a list of names"))
        names = document.pop(order, list(document))
        if sorted(names) != sorted(document):
            raise InputError(Fault(order, f"it must list exactly {listed(document)}"))
    return {name: document[name] for name in names}


def _dues(path: Path) -> dict[str, float]:
    """Only a solve that moves casts needs them, so a file that is missing or wrong costs just a note."""
    try:
        dues = parse(decode(read_bytes(path)), "JSON")
    except InputError as error:
        note(f"ignored: the due dates, since {path.name} cannot be read: {error}")
        return {}
    if wrong := [name for name, due in dues.items() if time_fault(due) or not isinstance(due, int | float)]:
        note(f"ignored: the due dates, since {path.name} has no number of minutes for {listed(wrong)}")
    return {} if wrong else dues


def read(prefix: Path) -> Plan:
    files = _files(prefix)
    stages, casts = _groups(files[0], "stage_seq"), _groups(files[1], "cast_seq")
    stage_of = {machine: stage for stage, machines in stages.items() for machine in machines}
    times: dict[str, dict[str, dict[str, float]]] = {
        name: defaultdict(dict) for names in casts.values() for name in names
    }
    faults = []
    for place, (charge, machine, minutes) in records(files[2], "ch_id mc_id", "pt"):
        if charge not in times or machine not in stage_of:
            faults.append(
                Fault(
                    place,
                    unknown("machine", machine, stage_of) if charge in times else unknown("charge", charge, times),
                )
            )
        elif times[charge][stage_of[machine]].setdefault(machine, minutes) != minutes:
            faults.append(Fault(place, f"{charge} already has another time on {machine}"))
    if faults:
        raise InputError(*faults)

    note(f"{FILLED_IN}. The format has no casters or transport: each cast gets a caster, and transport takes no time")
    dues = _dues(files[3])
    if dues:
        note("the due dates count only with --move-casts")

    def charge_named(name: str) -> Charge:
        route = [Step(stage, times[name][stage]) for stage in stages if stage in times[name]]
        return Charge(name, route, due=dues.get(name))

    return Plan(
        [Stage(*stage) for stage in stages.items()],
        [Cast(name, None, None, list(map(charge_named, charges))) for name, charges in casts.items()],
        name=prefix.name,
        setup=SETUP,
        _sources=tuple(str(file.resolve()) for file in files),
    )
