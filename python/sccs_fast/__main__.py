"""`python -m sccs_fast`."""

from sccs_fast.cli import main

main()
