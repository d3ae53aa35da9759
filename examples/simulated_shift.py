"""Shows the board on a synthetic plant with a fast clock. Further arguments go to `sccs-fast board`.

The plant does as the board says, but its real times vary. It rewrites a CSV log, as a plant's own system might.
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

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.plans import with_spread
from tests.plant import ObedientPlant

CHARGES = 120
SPEED = 20
HEAD_START = 6 * 60
"""The plant has worked for so many minutes when the board opens."""
MIDNIGHT = datetime.now().replace(hour=0, minute=0, second=0, microsecond=0)


def minutes(time: datetime | str) -> float:
    return ((datetime.fromisoformat(time) if isinstance(time, str) else time) - MIDNIGHT) / timedelta(minutes=1)


def clock(minute: float) -> str:
    return f"{MIDNIGHT + timedelta(minutes=minute):%Y-%m-%d %H:%M:%S}"


def in_minutes(operations: list[sf.Operation]) -> sf.Schedule:
    """The simulated plant counts in minutes."""
    return sf.Schedule([replace(op, start=minutes(op.start), end=minutes(op.end)) for op in operations])


def write_log(plant: ObedientPlant, now: float, path: Path) -> None:
    rows = (f"{r.heat},{r.machine},{clock(r.start)},{clock(r.end) * (r.end <= now)}\n" for r in plant.rows.values())
    text = "heat,unit,start,end\n" + "".join(rows)
    if not path.exists() or path.read_text("utf-8") != text:
        path.write_text(text, "utf-8")


def follow(plant: ObedientPlant, address: str, now: float, log: Path) -> float:
    """Let the plant work until the board's time, and return that."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    status, schedule = (json.load(direct.open(f"{address}api/{route}")) for route in ("status", "schedule"))
    names = ("charge", "cast", "step", "stage", "machine", "start", "end")
    operations = [sf.Operation(*(op[name] for name in names)) for op in schedule["operations"]]
    plant.follow(in_minutes(operations), now, until := minutes(status["now"]))
    write_log(plant, until, log)
    return until


def main(folder: Path) -> None:
    plan = replace(with_spread(sf.generate(CHARGES, style="works", start=MIDNIGHT)), name="A synthetic plant")
    first = sf.solve(plan, risk=0.02, resolution=1, allow_delay=True)
    sf.write_plan(plan, folder / "plan.json")
    first.write(folder / "first.json")
    plant = ObedientPlant(with_spread(sf.generate(CHARGES, style="works")), seed=1)
    schedule = in_minutes(first.schedule.operations)
    opening = min(op.start for op in schedule.operations)
    for minute in range(round(opening), round(opening) + HEAD_START):
        plant.follow(schedule, minute, now := minute + 1)
    write_log(plant, now, folder / "log.csv")

    command = [sys.executable, "-m", "sccs_fast", "board", "plan.json", "--schedule", "first.json", "--log", "log.csv"]
    command += ["--live", "--freeze", "30", "--resolution", "1", "--now", clock(now), "--speed", str(SPEED)]
    with subprocess.Popen([*command, "--port", "0", *sys.argv[1:]], cwd=folder, stdout=subprocess.PIPE) as board:
        try:
            print(line := board.stdout.readline().decode(), end="", flush=True)
            while (address := re.search(r"http\S+", line)) and board.poll() is None:
                now = follow(plant, address[0], now, folder / "log.csv")
                time.sleep(0.5)
        finally:
            board.terminate()
    sys.exit(board.returncode)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), TemporaryDirectory() as name:
        main(Path(name))
