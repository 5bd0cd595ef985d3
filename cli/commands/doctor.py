"""rolandic doctor"""

import click

from rolandic.edge.diagnostics.doctor import examine
from rolandic.firmware_bridge.cyton.protocol import RADIO_CHANNELS


@click.command("doctor")
@click.option(
    "--source",
    "spec",
    default="cyton",
    show_default=True,
    metavar="SOURCE",
    help="cyton[:PORT] or daisy[:PORT].",
)
@click.option(
    "--radio-channel",
    type=click.IntRange(RADIO_CHANNELS[0], RADIO_CHANNELS[-1]),
    metavar="N",
    help="First move the dongle to this radio channel, which it then keeps.",
)
def command(spec: str, radio_channel: int | None) -> None:
    """Say whether this machine is ready for a headset, and if not, what to do."""
    ready = True
    for finding in examine(spec, radio_channel):
        click.echo(finding)
        ready &= finding.status != "fail"
    if not ready:
        raise SystemExit(1)
    click.echo("\nReady. Next, put the headset on and run `rolandic check`.")
