"""The program's entry. It imports nothing until it can answer Ctrl-C without a traceback."""

import sys


def main() -> None:
    try:
        from capopt import cli

        cli.main()
    except KeyboardInterrupt:
        print("\nStopped.", file=sys.stderr)
        sys.exit(130)


if __name__ == "__main__":
    main()
