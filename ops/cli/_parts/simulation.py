"""The option of the commands that play a simulated day."""

from typing import get_args

import click

from schemas.codes import BalancingTerms

terms_option = click.option(
    "--terms",
    type=click.Choice(get_args(BalancingTerms)),
    default="2020",
    show_default=True,
    help="The balancing terms. With 2024 come reserve auctions and a quarter-hour day-ahead market.",
)
