"""The `cumpana` command. Each module of this package that defines `command` is the subcommand of its name."""

import importlib
import pkgutil

import click

from schemas.errors import UserError


class _Subcommands(click.Group):
    """Imports only the subcommand that is run, so that `replay` does not wait for Faust to load."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except UserError as error:
            raise click.ClickException(str(error)) from None


@click.group(cls=_Subcommands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="cumpana")
def main() -> None:
    """Cumpana runs Romania's electricity balancing market in real time."""
