"""Tables of timed operations, as plants export them. A row is a heat, a step, or a piece or a revision of one.

    table -> mapping -> selected rows -> entries -> joined pieces -> heats

`reading` runs these passes. The same log can then be a plan, a schedule, reports, or history to fit a shop to.
"""
