"""Files in and out. A format is a module and an entry here, and is imported only when it is used."""

from sccs_fast.io.readers import read_actuals, read_plan, read_schedule
from sccs_fast.io.writers import write_plan, write_result

__all__ = ["read_actuals", "read_plan", "read_schedule", "write_plan", "write_result"]
