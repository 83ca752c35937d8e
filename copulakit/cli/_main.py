"""Parses the command line and turns users' mistakes into one-line messages.

Subcommands import the numerical libraries only when they run, so that --help is quick.
"""

import argparse
import glob
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

from copulakit.cli import _cluster, _info, _predict
from copulakit.cli._classify import command as classify
from copulakit.cli._coclust import command as coclust
from copulakit.cli._distributions import command as distributions
from copulakit.cli._idr import command as idr
from copulakit.cli._regions import command as regions
from copulakit.cli._segment import command as segment
from copulakit.cli._shared import options
from copulakit.cli._shared.console import MISTAKES, Console

_SUBCOMMANDS = (segment, classify, regions, _cluster, _predict, idr, coclust, distributions, _info)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")

    def format_help(self) -> str:
        """Open with the purpose and the first example, ahead of the long list of flags."""
        usage, _, rest = super().format_help().split("\n\n", 2)
        first = str(self.epilog).splitlines()[1]
        return f"{self.description}\n\nStart with:\n{first}\n\n{usage}\n\n{rest}"


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="copulakit",
        description="Segment images and cluster tables, with copulas.",
        epilog="examples:\n  copulakit segment --demo\n  copulakit cluster --help",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    options.add_version(parser, "{version}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in _SUBCOMMANDS:
        command = commands.add_parser(
            module.NAME,
            help=module.SUMMARY,
            description=module.SUMMARY,
            epilog=f"examples:\n{module.EXAMPLES}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # an abbreviation would break when a later flag shares it
        )
        module.add_arguments(command)
        options.add_common(command)
        command.set_defaults(run=module.run)
    return parser


def _spare_address_space() -> None:
    """Arrow's own allocator reserves 1 GB at once, which is half of many a batch job's limit."""
    if sys.platform == "linux":
        import resource

        if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
            os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


def _with_wildcards_expanded(words: Sequence[str]) -> list[str]:
    """Do what shells do elsewhere. On Windows, no file's name can hold * or ?."""
    found = ((w, sorted(glob.glob(w.replace("[", "[[]"))) if {*w} & {*"*?"} else []) for w in words)
    return [name for word, names in found for name in names or [word]]


class _Terminated(KeyboardInterrupt):
    """It unwinds as Ctrl-C does, which removes the files that are half written."""


@contextmanager
def _termination_raised() -> Iterator[None]:
    def terminate(number: int, _: object) -> None:
        raise _Terminated(number)

    is_main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    numbers = [one for one in numbers if is_main and signal.getsignal(one) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, terminate)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def _run(arguments: argparse.Namespace, console: Console) -> None:
    if arguments.threads is None:
        return arguments.run(arguments, console)
    from threadpoolctl import threadpool_limits

    import copulakit._kernels  # noqa: F401  (a limit reaches only the libraries that are loaded)

    with threadpool_limits(arguments.threads):
        return arguments.run(arguments, console)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    if argv is None and sys.platform == "win32":
        argv = _with_wildcards_expanded(sys.argv[1:])
    arguments = _parser().parse_args(argv)
    console = Console(arguments)
    _spare_address_space()
    try:
        with warnings.catch_warnings(), _termination_raised():
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("ignore", DeprecationWarning)  # one library to another
            warnings.showwarning = lambda message, *_, **__: console.note(str(message))
            _run(arguments, console)
    except _Terminated as stop:
        return 128 + stop.args[0]
    except KeyboardInterrupt:
        print("copulakit: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except MISTAKES as error:
        console.error(error)
    return int(console.has_failed)
