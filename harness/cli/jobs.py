"""`--jobs`, which limits how many solvers and proof checkers work at a time."""

import click

_PARALLEL = ("replicate", "verify", "solve", "diff", "sweep", "mutate", "doctor")


def jobs_option(command: str) -> click.Option:
    """Return the option. It takes effect as it is parsed, so a command needs no argument for it.

    Every command takes it, but one that has a single worker leaves it out of its help.
    """
    return click.Option(
        ["-j", "--jobs"],
        type=click.IntRange(1, 1024),
        metavar="N",
        envvar="HARNESS_JOBS",
        show_envvar=True,
        hidden=command not in _PARALLEL,
        expose_value=False,
        callback=_limit,
        help="Run at most N workers at a time.  [default: the cores, within any CPU quota]",
    )


def _limit(context: click.Context, parameter: click.Parameter, count: int | None) -> None:
    if count:
        from harness.base.processes import limit_jobs

        limit_jobs(count)
        context.find_root().call_on_close(lambda: limit_jobs(None))
