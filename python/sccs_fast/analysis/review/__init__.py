"""Looks back on a log: what was cast, where casts broke or started late, and why."""
