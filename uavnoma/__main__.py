"""`python -m uavnoma` is the `uavnoma` command."""

from uavnoma.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
