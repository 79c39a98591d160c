import signal
import sys


def main() -> None:
    try:
        from bayesabc.cli import app

        app(prog_name="bayesabc")
    except KeyboardInterrupt:  # before any command can take it
        sys.exit(128 + signal.SIGINT)


if __name__ == "__main__":
    main()
