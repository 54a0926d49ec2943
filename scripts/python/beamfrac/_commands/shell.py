"""What the commands share: one-line warnings and errors, and the program's exit statuses."""

import argparse
import logging
import sys
from collections.abc import Callable, Sequence
from typing import NoReturn

from .._run import Error, log

FAILED = 1
WRONG_INPUT = 2
INTERRUPTED = 130


class Parser(argparse.ArgumentParser):
    def __init__(self, name: str, description: str | None) -> None:
        super().__init__(prog=f"beamfrac-{name}", description=description, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        raise Error(f"{message}; see `{self.prog} --help`")

    def execute(
        self, action: Callable[[argparse.Namespace], int | None], words: Sequence[str] | None
    ) -> int:
        """Runs the command, and returns its exit status."""
        warnings = logging.StreamHandler()
        warnings.setFormatter(logging.Formatter("warning: %(message)s"))
        log.addHandler(warnings)
        try:
            return action(self.parse_args(words)) or 0
        except Error as error:
            return complain(error, WRONG_INPUT)
        except OSError as error:
            return complain(error, FAILED)
        except KeyboardInterrupt:
            return INTERRUPTED
        finally:
            log.removeHandler(warnings)


def complain(error: Exception, status: int) -> int:
    print(f"error: {error}", file=sys.stderr)
    return status


def whole_number(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"`{text}` is not a whole number of {least} or more")
        return int(text)

    return parse
