"""Following a plant for weeks: an event log of plans, facts and edits, from which each schedule is derived."""
