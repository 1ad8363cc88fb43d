"""`python -m scenarios`, which is the same as `python -m cellpace`."""

from scenarios.cli import main

if __name__ == "__main__":
    main()
