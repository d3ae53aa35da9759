"""The carried columns that say what a heat is cast into."""

from sccs_fast.io.tables.headers import words
from sccs_fast.io.tables.headers.meanings import field_of, keys, word_list
from sccs_fast.model.plan import Plan


def _meanings(plan: Plan) -> dict[str, str]:
    """Each carried column, with what the shop says that it means, or else with its own name."""
    return {name: plan.columns.get(name, name) for name in {name for c in plan.charges for name in c.extra}}


def grade_column(plan: Plan) -> str:
    """The column that has the heats' grades, or a name for one."""
    fields = ((field_of(meaning), name) for name, meaning in _meanings(plan).items())
    return min([(field[1], name) for field, name in fields if field and field[0] == "grade"] or [(0, "grade")])[1]


def product_columns(plan: Plan) -> list[str]:
    """The grade's column, and those of the width or the section."""
    sizes = (
        name for name, meaning in _meanings(plan).items() if not set(keys(meaning)).isdisjoint(word_list(words.SIZES))
    )
    return [grade_column(plan), *sorted(sizes)]
