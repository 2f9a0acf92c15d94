"""`python -m lrmar` is the `lrmar` command."""

from lrmar.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
