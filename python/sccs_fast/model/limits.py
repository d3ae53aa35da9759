"""The largest inputs accepted. Each is far above real use; docs/formats.md lists them."""

CHARGES = 20_000
STEPS_PER_CHARGE = 32
MACHINES = 250
CHOICES = 2_000_000
"""The most pairs of a step and a machine that may run it."""
DOWNTIMES = 20_000
TEXT = 2000
"""The most characters of a name or a carried cell."""
SPREAD = 2
RATIO = 20
RATIOS = 100_000
"""The largest spread of a stage as a number, the largest recorded ratio, and the most ratios of a stage."""

SHORTEST_STEP = 0.01
DURATION = 7 * 24 * 60
"""The most minutes of one step, deviation, transport or setup."""
HORIZON = 3 * 366 * 24 * 60
"""The most minutes from the first cast's start to the last cast's end."""
POINT_IN_TIME = 10**8
"""The size of a time given in minutes. Beyond it a float no longer resolves a microsecond."""

FILE_BYTES = 50 * 2**20
UNPACKED_BYTES = 300 * 2**20
TABLE_CELLS = 10_000_000

GAMMA = 1000
THREADS = 1024
SEED = 2**63 - 1
TIME_LIMIT = 10**7
POPULATION = 100_000
GENES = 20_000_000
"""The largest product of a genetic solver's population and the plan's steps."""
GENERATIONS = 1_000_000
EVALUATIONS = 10**12
SCENARIOS = 10_000_000
SWEEP_RUNS = 5_000_000
MILP_ROWS = 2_000_000
WEIGHT = 1_000_000
"""The largest weight of a minute in the cost of moving casts."""
