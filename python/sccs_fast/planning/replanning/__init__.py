"""Replanning: the state of the shop is derived from a plan, facts and a baseline, and a schedule is decided from it."""
