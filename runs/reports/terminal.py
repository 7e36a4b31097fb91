"""A report in the terminal."""

from rich.measure import Measurement
from rich.table import Table as RichTable
from rich.text import Text

from .console import plain_console, plain_table
from .report import Report, Table


def print_report(report: Report, verbose: bool = True) -> None:
    """Print the findings and their tables, and if `verbose` the details too. No figure is cut short."""
    console = plain_console()
    console.print(Text(report.title, style="bold"), soft_wrap=True)
    for number, sentence in enumerate((*report.summary, *report.warnings)):
        console.print(Text(sentence if number else f"\n{sentence}", style="" if number else "bold"), soft_wrap=True)
    for whole in report.tables:
        if whole.in_terminal and (verbose or not (whole.is_detail or whole.in_appendix)):
            table, cut = whole.cut_short()
            drawn = _rich_table(table, report.currency)
            needed = Measurement.get(console, console.options.update_width(10_000), drawn).maximum
            wraps = any(table.text_columns()[table.frame.index.nlevels :])
            wide = plain_console(max(console.width, min(needed, 120) if wraps else needed))
            console.print(f"\n{table.title}", style="italic", soft_wrap=True)
            wide.print(drawn)
            if cut:
                console.print(f"{cut} With --out, {table.name}.csv has all.", style="dim", soft_wrap=True)
    if verbose and report.appendix:
        console.print("", *(Text(sentence, style="dim") for sentence in report.appendix), sep="\n", soft_wrap=True)
    if report.to_paste:
        console.print("", *report.to_paste, sep="\n", soft_wrap=True)


def _rich_table(table: Table, currency: str) -> RichTable:
    header, rows = table.cells(currency)
    drawn = plain_table()
    for number, (name, is_text) in enumerate(zip(header, table.text_columns(), strict=True)):
        wraps = is_text and number > 0
        drawn.add_column(
            Text(name.replace(", ", ",\n")), justify="left" if is_text else "right", no_wrap=not wraps, overflow="fold"
        )
    for row in rows:
        drawn.add_row(*map(Text, row))
    return drawn
