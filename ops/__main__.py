"""`python -m ops` is the `cumpana` command."""

from ops.cli import main

if __name__ == "__main__":
    main(prog_name="cumpana")
