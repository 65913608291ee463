"""`--verbose`, which prints the records of the `harness` loggers on stderr."""

import click


def verbose_option() -> click.Option:
    """Return the option. It takes effect as it is parsed, so a command needs no argument for it."""
    return click.Option(
        ["--verbose"],
        is_flag=True,
        is_eager=True,
        expose_value=False,
        callback=_log_to_stderr,
        help="Log each stage, tool call and verdict to stderr, with times.",
    )


def _log_to_stderr(context: click.Context, parameter: click.Parameter, given: bool) -> None:
    """Print every record until the command ends. The option may be given twice."""
    if given and not context.resilient_parsing and not context.meta.get(__name__):
        from harness.base.logs import printing_records

        context.meta[__name__] = True
        context.find_root().with_resource(printing_records())
