"""The results of a comparison, as Markdown tables."""

from collections.abc import Sequence
from dataclasses import dataclass

from peers import PACKAGE, TUNED, Kind


@dataclass(frozen=True)
class Row:
    workload: str
    peer: str
    theirs: float
    ours: float
    difference: float
    kind: Kind
    is_less_accurate: bool

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours


def print_table(headings: list[str], rows: Sequence[Sequence[str]], alignments: str) -> None:
    """Each column's alignment is `<` or `>`."""
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    columns = list(zip(alignments, widths, strict=True))
    rules = ["-" * (width - 1) + (":" if side == ">" else "-") for side, width in columns]
    line = " | ".join(f"{{:{side}{width}}}" for side, width in columns)
    for cells in headings, rules, *rows:
        print("|", line.format(*cells), "|")


def format_ratio(ratio: float) -> str:
    return f"{ratio:.2f}" if ratio < 1 else f"{ratio:.1f}"


def print_peers(rows: list[Row]) -> None:
    def cells(row: Row) -> list[str]:
        figures = f"{row.theirs:.3f}", f"{row.ours:.4f}", format_ratio(row.ratio)
        kind = f"{row.kind}, less accurate" if row.is_less_accurate else row.kind
        return [row.workload, row.peer, *figures, f"{row.difference:.1e}", kind]

    headings = ["Workload", "Peer", "Peer (s)", "workmem (s)", "Ratio", "Difference", "Kind"]
    print_table(headings, [cells(row) for row in rows], "<<>>>><")


def print_summary(rows: list[Row]) -> None:
    """A workload's less accurate peers get a row of their own."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        name = f"{row.workload}, less accurate peers" if row.is_less_accurate else row.workload
        groups.setdefault(name, []).append(row)

    def least_ratio(group: list[Row], kind: Kind) -> str:
        ratios = [row.ratio for row in group if row.kind == kind]
        return format_ratio(min(ratios)) if ratios else "no peer"

    summary = [
        [name, least_ratio(group, PACKAGE), least_ratio(group, TUNED), f"{group[0].ours:.4f}"]
        for name, group in groups.items()
    ]
    headings = ["Workload", "Ratio to the fastest package", "Ratio to tuned NumPy", "workmem (s)"]
    print_table(headings, summary, "<>>>")
