"""A fitted shop, with what to tell the planner about it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from sccs_fast.analysis.fit.holding import Holding
from sccs_fast.analysis.fit.times import Times
from sccs_fast.analysis.fit.trial import Breaks
from sccs_fast.analysis.fit.turnaround import Turnaround
from sccs_fast.io.files import suffix_among, write_bytes
from sccs_fast.model.clock import figure
from sccs_fast.model.errors import counted
from sccs_fast.model.plan import Plan


@dataclass(frozen=True)
class Fitted:
    shop: Plan
    times: dict[str, Times]
    holding: dict[str, Holding]
    """For the stages whose `times` are treatments, and not the logged stays."""
    breaks: Breaks | None
    rows: int
    used: int
    mends: list[str]
    caveats: list[str]
    """What this log cannot tell."""
    turnaround: Turnaround | None

    def summary(self) -> str:
        shop = self.shop
        lines = [f"{'Rows':12} {self.used:,} of {self.rows:,} used, {self.rows - self.used:,} dropped"]
        for stage in shop.stages:
            text = "not in the log"
            if found := self.times.get(stage.name):
                varies = (
                    f"slower {stage.slower:g}, faster {stage.faster:g}"
                    if stage is shop.stages[-1]
                    else f"spread {stage.spread}"
                )
                text = f"{figure(found.minutes)} min, {varies}, from {counted(len(found.lengths), 'step')}"
            lines.append(f"{stage.name:12} {', '.join(stage.machines)}: {text}")
            if stage.keep:
                lines.append(f"{'':12} A heat's number names its machine here, so `keep` holds it to the planned one")
            if held := self.holding.get(stage.name):
                stays = f"{figure(held.stay)} min, spread {self.times[stage.name].spread:.3f}"
                share = f"about {100 * held.held:.0f} % of the heats were held"
                lines.append(f"{'':12} That is the treatment. With holding, the stays are {stays}; {share}")
        links = (f"{link.source} to {link.target} {figure(link.minutes)}" for link in shop.transport)
        lines += [f"{'Transport':12} {', '.join(links)} min"] * bool(shop.transport)
        lines.append(f"{'Setup':12} {figure(shop.setup)} min")
        if own_turn := self.turnaround:
            pauses = f"{figure(own_turn.short)} min when short, usually {own_turn.usual:.0f}, of {own_turn.pauses:,}"
            lines.append(f"{'Ladles':12} From the end of casting to the next tap: {pauses}")
            lines.append(f"{'':12} About {own_turn.ladles_a_day:.0f} are used in a day. Add the count to limit them")
        if shop.grades:
            own = len({grade for found in self.times.values() for grade, _ in found.by_kind} - {None})
            lines.append(
                f"{'Grades':12} {len(shop.grades):,}, of which {own:,} have enough heats for times of their own"
            )
        lines += self.trial()
        for heading, items in (("Rows left out or changed", self.mends), ("What a log cannot tell", self.caveats)):
            lines += ["", f"{heading}:", *(f"  {item}" for item in items)] if items else []
        return "\n".join(lines)

    def trial(self) -> list[str]:
        if (breaks := self.breaks) is None:
            return []
        text = (
            f"{breaks.predicted:.1f} predicted from the log's own furnace starts, {breaks.logged:,} logged, "
            f"in {counted(breaks.changes, 'ladle change')}"
        )
        advice = (
            "The shop predicts too many: the plant reacts to delays in ways that it lacks, or its times are too long"
            if breaks.predicted > breaks.logged
            else "The shop predicts too few: casts also break for other causes, or the log lacks some heats"
        )
        return [f"{'Breaks':12} {text}", *[f"{'':12} {advice}"] * (not breaks.agree)]

    def draw(self, path: Path, inputs: Iterable[str]) -> None:
        from sccs_fast.report.pictures import charts, drawing

        samples = [(stage, found.lengths) for stage in self.shop.stages if (found := self.times.get(stage.name))]
        suffix = suffix_among(path, drawing.PICTURE_SUFFIXES)
        write_bytes(path, drawing.picture(partial(charts.histograms, samples=samples), suffix), inputs)
