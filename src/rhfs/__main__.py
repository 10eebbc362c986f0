"""`python -m rhfs` is the `rhfs` command."""

from rhfs.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
