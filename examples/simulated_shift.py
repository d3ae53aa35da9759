"""Shows the board on a synthetic plant with a fast clock. Further arguments go to `sccs-fast board`.

The plant does as the board says, but its real times vary. It rewrites a CSV log, as a plant's own system might,
and exports a window of its plan every eight hours.
"""

import json
import re
import signal
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import sccs_fast as sf
from sccs_fast.io.plan_document import to_plan
from sccs_fast.model.castings import planned_castings

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.plans import with_spread
from tests.plant import ObedientPlant

CHARGES = 120
SPEED = 20
HEAD_START = 6 * 60
"""The plant has worked for so many minutes when the board opens."""
WINDOW, EXPORT_EVERY = 20 * 60, 8 * 60
MIDNIGHT = datetime.now().replace(hour=0, minute=0, second=0, microsecond=0)
PLAN = with_spread(sf.generate(CHARGES, style="works", start=MIDNIGHT))
GRADES = {" ".join(step.stage for step in charge.route[1:-1]): charge for charge in PLAN.charges}
PLAN = replace(PLAN, name="A synthetic plant", grades=[replace(c, name=name, extra={}) for name, c in GRADES.items()])


def minutes(time: datetime | str) -> float:
    return ((datetime.fromisoformat(time) if isinstance(time, str) else time) - MIDNIGHT) / timedelta(minutes=1)


def clock(minute: float) -> str:
    return f"{MIDNIGHT + timedelta(minutes=minute):%Y-%m-%d %H:%M:%S}"


def in_minutes(operations: list[sf.Operation]) -> sf.Schedule:
    """The simulated plant counts in minutes."""
    return sf.Schedule([replace(op, start=minutes(op.start), end=minutes(op.end)) for op in operations])


def write_log(plant: ObedientPlant, now: float, path: Path) -> None:
    rows = [*plant.given_up, *plant.rows.values()]
    lines = (f"{r.heat},{r.machine},{clock(r.start)},{clock(r.end) * (r.end <= now)}\n" for r in rows)
    text = "heat,unit,start,end\n" + "".join(lines)
    if not path.exists() or path.read_text("utf-8") != text:
        path.write_text(text, "utf-8")


def export(now: float, path: Path) -> sf.Plan:
    """The planner's file has the casts of the next hours, and none that were planned to be over."""
    starts, since = planned_castings(PLAN), now // EXPORT_EVERY * EXPORT_EVERY
    casts = [k for k in PLAN.casts if since - 60 < starts[k.charges[-1].name] and minutes(k.start) < since + WINDOW]
    plan = replace(PLAN, casts=casts or PLAN.casts[-1:])
    if not path.exists() or sf.read_plan(path) != plan:
        sf.write_plan(plan, path)
    return plan


def follow(plant: ObedientPlant, address: str, now: float, folder: Path) -> float:
    """Let the plant work until the board's time, and return that."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    status, schedule = (json.load(direct.open(f"{address}api/{route}")) for route in ("status", "schedule"))
    edited = json.load(direct.open(f"{address}api/versions/{schedule['board']['version']}/plan.json"))
    plant.take(to_plan(edited))
    for op in schedule.get("unplanned", ()):
        row = plant.rows.get((op["charge"], 1))
        if row and abs(row.start - minutes(op["start"])) < 1:  # The dispatcher has returned or dropped the heat.
            plant.give_up(op["charge"], now)
    names = ("charge", "cast", "step", "stage", "machine", "start", "end")
    operations = [sf.Operation(*(op[name] for name in names)) for op in schedule["operations"]]
    plant.follow(in_minutes(operations), now, until := minutes(status["now"]))
    write_log(plant, until, folder / "log.csv")
    export(until, folder / "plan.json")
    return until


def main(folder: Path) -> None:
    first = sf.solve(export(0, folder / "plan.json"), risk=0.02, resolution=1, allow_delay=True)
    first.write(folder / "first.json")
    plant = ObedientPlant(with_spread(sf.generate(CHARGES, style="works")), seed=1)
    schedule = in_minutes(first.schedule.operations)
    opening = min(op.start for op in schedule.operations)
    for minute in range(round(opening), round(opening) + HEAD_START):
        plant.follow(schedule, minute, now := minute + 1)
    write_log(plant, now, folder / "log.csv")

    command = [sys.executable, "-m", "sccs_fast", "board", "plan.json", "--schedule", "first.json", "--log", "log.csv"]
    command += [
        "--live",
        "--freeze",
        "30",
        "--risk",
        "2%",
        "--resolution",
        "1",
        "--now",
        clock(now),
        "--speed",
        str(SPEED),
    ]
    with subprocess.Popen([*command, "--port", "0", *sys.argv[1:]], cwd=folder, stdout=subprocess.PIPE) as board:
        try:
            print(line := board.stdout.readline().decode(), end="", flush=True)
            while (address := re.search(r"http\S+", line)) and board.poll() is None:
                now = follow(plant, address[0], now, folder)
                time.sleep(0.5)
        finally:
            board.terminate()
    sys.exit(board.returncode)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), TemporaryDirectory() as name:
        main(Path(name))
