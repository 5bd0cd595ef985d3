"""--columns. Only the readers use it, so it waits in the context and no command has to carry it."""

import click

from rolandic.cli.options import Parsed

_KEY = "rolandic.columns"


def _parse(text: str) -> dict[str, str]:
    # Imported here, so that decoding a live board does not carry the readers.
    from rolandic.edge.recordings.roles import parse_columns

    return parse_columns(text)


def _keep(context: click.Context, _: click.Parameter, value: dict[str, str] | None) -> None:
    context.meta[_KEY] = value


option = click.option(
    "--columns",
    type=Parsed("ROLES", _parse),
    expose_value=False,
    callback=_keep,
    help="What a file's columns hold, by name or number: 1=time,2-9=eeg,Y=ignore. The other roles "
    "are label, counter and trial.",
)


def stated() -> dict[str, str] | None:
    """The value of --columns in the command that is running."""
    context = click.get_current_context(silent=True)
    return context.meta.get(_KEY) if context else None
