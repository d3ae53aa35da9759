"""How soon every kind of solve and replan returns after Ctrl-C. Run it as `python -m benches.ctrl_c [CHARGES ...]`."""

import argparse
import time
import warnings
from statistics import median

import sccs_fast as sf

from tests.interrupts import KINDS, pressed_after, run_of

MOMENTS = (0, 0.01, 0.03, 0.06, 0.1, 0.2, 0.4, 0.8, 1.5)


def waits(kind: str, charges: int) -> list[float]:
    """The seconds from Ctrl-C to the result, for each moment at which the run is still going."""
    run, found = run_of(kind, charges), []
    for moment in MOMENTS:
        with pressed_after(moment) as pressed:
            run(time_limit=1000)
            ended = time.perf_counter()
        if not pressed:
            break
        found.append(ended - pressed[0])
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("charges", nargs="*", type=int, default=[60, 284, 2000])
    warnings.simplefilter("ignore", sf.InputWarning)
    for charges in parser.parse_args().charges:
        found = {kind: waits(kind, charges) for kind in KINDS}
        for kind, seconds in found.items():
            print(f"{charges} charges, {kind}:", *(f"{each:.3f}" for each in seconds), flush=True)
        for name, is_exact in (("CP-SAT", True), ("all others", False)):
            seconds = [each for kind in KINDS if ("exact" in kind) == is_exact for each in found[kind]]
            print(f"{name}: {len(seconds)} times, median {median(seconds):.3f} s, at most {max(seconds):.3f} s\n")


if __name__ == "__main__":
    main()
