"""Run the command line as ``python -m bargw``."""

from bargw.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
