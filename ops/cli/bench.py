"""`cumpana bench`."""

import importlib
import pkgutil

import click
from rich.console import Console
from rich.table import Table

import ops.bench
from ops.cli._parts.printing import json_option, say
from schemas.codec import encode


@click.command()
@click.argument("names", nargs=-1)
@click.option("--quick", is_flag=True, help="Small sizes, to see that a benchmark runs. Its figures mean little.")
@json_option
def command(names: tuple[str, ...], quick: bool, as_json: bool) -> None:
    """Measure the platform beside its baselines: all benchmarks, or those named."""
    modules = {m.name: importlib.import_module(f"ops.bench.{m.name}") for m in pkgutil.iter_modules(ops.bench.__path__)}
    benchmarks = {name: module.run for name, module in modules.items() if hasattr(module, "run")}
    if unknown := [name for name in names if name not in benchmarks]:
        raise click.UsageError(f"no benchmark is named {unknown[0]}; there are {', '.join(benchmarks)}")
    table = Table("What", "Measured", "Baseline", "Result", "Target", "", show_lines=True)
    for name in names or benchmarks:
        say(f"Measuring {name}")
        for figure in benchmarks[name](quick):
            if as_json:
                click.echo(encode(figure))
            verdict = {True: "met", False: "missed", None: "not run"}[figure.met]
            table.add_row(figure.what, figure.measured, figure.baseline, figure.result, figure.target, verdict)
    if not as_json:
        Console(markup=False).print(table)
