"""Tables of timed operations, as plants export them: a row per heat, or a row per operation.

`reading` reads either layout. The same log can then be a plan, a schedule, actuals, or history to fit a shop to.
"""
