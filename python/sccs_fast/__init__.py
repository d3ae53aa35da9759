"""Fast robust scheduling for steelmaking and continuous casting.

The names below are the public API. The modules behind them are not, and may change in any release.
"""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

from sccs_fast import _moved
from sccs_fast._core import VERSION as __version__
from sccs_fast.experiments.generate import generate
from sccs_fast.io import read_actuals, read_plan, read_schedule, write_plan
from sccs_fast.io.replan import replan
from sccs_fast.model.check import Verdict, check
from sccs_fast.model.errors import InputError, InputWarning
from sccs_fast.model.parts import Cast, Charge, Downtime, Ladles, Stage, Step, Transport
from sccs_fast.model.plan import Plan
from sccs_fast.model.risk import Outlook, Risk
from sccs_fast.model.schedule import Change, Concession, Operation, Pin, Schedule
from sccs_fast.planning.actuals import Actual
from sccs_fast.planning.result import Result
from sccs_fast.planning.solve import solve

if TYPE_CHECKING:
    from sccs_fast.analysis.fit.shop import fit
    from sccs_fast.analysis.review.review import Review, review
    from sccs_fast.analysis.simulate import simulate
    from sccs_fast.board.replay import Replay, replay
    from sccs_fast.experiments.price import price_of_robustness
    from sccs_fast.experiments.sweep.comparison import Comparison, compare
    from sccs_fast.experiments.sweep.run import sweep
    from sccs_fast.io.milp import write_milp
    from sccs_fast.planning.decoder import Decoder, Scores

__all__ = [
    "Actual",
    "Cast",
    "Change",
    "Charge",
    "Comparison",
    "Concession",
    "Decoder",
    "Downtime",
    "InputError",
    "InputWarning",
    "Ladles",
    "Operation",
    "Outlook",
    "Pin",
    "Plan",
    "Replay",
    "Result",
    "Review",
    "Risk",
    "Schedule",
    "Scores",
    "Stage",
    "Step",
    "Transport",
    "Verdict",
    "__version__",
    "check",
    "compare",
    "fit",
    "generate",
    "price_of_robustness",
    "read_actuals",
    "read_plan",
    "read_schedule",
    "replan",
    "replay",
    "review",
    "simulate",
    "solve",
    "sweep",
    "write_milp",
    "write_plan",
]

# These need NumPy or more, which a plain solve should not wait for.
_ON_DEMAND = {
    "Comparison": "experiments.sweep.comparison",
    "Decoder": "planning.decoder",
    "Replay": "board.replay",
    "Review": "analysis.review.review",
    "Scores": "planning.decoder",
    "compare": "experiments.sweep.comparison",
    "fit": "analysis.fit.shop",
    "price_of_robustness": "experiments.price",
    "replay": "board.replay",
    "review": "analysis.review.review",
    "simulate": "analysis.simulate",
    "sweep": "experiments.sweep.run",
    "write_milp": "io.milp",
}

_moved.register()


def __getattr__(name: str) -> object:
    if name not in _ON_DEMAND:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return resolve_name(f"{__name__}.{_ON_DEMAND[name]}:{name}")


def __dir__() -> list[str]:
    return list(__all__)
