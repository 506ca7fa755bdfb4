"""What a study found: its tables, its plots and its verdicts."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from emsactors.analysis.experiments.comparison import Comparison
from emsactors.analysis.findings import Finding
from emsactors.analysis.intervals import mean_intervals
from emsactors.analysis.output import write_json
from emsactors.analysis.results import JSON_FORMAT, Results
from emsactors.display.terminal import print_heading, print_notes, print_table
from emsactors.domain.errors import InputError

SUMMARY = "study.json"
QUICK = "Quick mode: too small a run to judge the paper by. Leave out --quick for the full study."


@dataclass(frozen=True)
class Chart:
    """A panel for each table. Its index runs along the x axis, and each column is a line.

    For a map, each table has the columns `x` and `y`, and any of `weight` and `ambulances`.
    """

    title: str
    panels: Mapping[str, pd.DataFrame]
    y_label: str = ""


@dataclass(repr=False)
class Study:
    title: str
    stand_in: str
    """What was generated in place of the paper's data."""
    quick: bool = False
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    captions: dict[str, str] = field(default_factory=dict)
    charts: dict[str, Chart] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"<Study {self.title!r}, {len(self.findings)} findings>"

    @staticmethod
    def intervals(samples: pd.DataFrame) -> pd.DataFrame:
        """`mean`, `low` and `high` (95%) of each column. Give it differences, to pair two arms."""
        return mean_intervals(samples)

    def results(self, comparison: Comparison) -> list[Results]:
        """Those of every arm, whose warnings join the notes. No verdict may skip a failed arm."""
        for arm in comparison.failed:
            raise InputError(f"the study's arm {arm.label} failed: {arm.error}")
        results = [arm.results for arm in comparison.arms if arm.results]
        warned = [f"Warning: {message}" for own in results for message in own.warnings]
        self.notes = list(dict.fromkeys([*self.notes, *warned]))
        return results

    def table(self, name: str, caption: str, table: pd.DataFrame) -> None:
        flat = [" ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in table.columns]
        self.tables[name], self.captions[name] = table.set_axis(flat, axis=1), caption

    def plot(
        self, name: str, title: str, panels: Mapping[str, pd.DataFrame], y_label: str = ""
    ) -> None:
        """Lines against each table's index; or maps, where the tables have `x` and `y`."""
        self.charts[name] = Chart(title, panels, y_label)

    def judge(
        self, claim: str, published: str, ours: str, evidence: Any, share: float = 1.0
    ) -> None:
        """Add a finding. See `Finding.of` for the evidence."""
        self.findings.append(Finding.of(claim, published, ours, evidence, share))

    def summary(self) -> dict[str, Any]:
        """What `study --json` prints."""
        return {
            "format": JSON_FORMAT,
            "title": self.title,
            "stand_in": self.stand_in,
            "quick": self.quick,
            "findings": [{**vars(f), "verdict": f.verdict} for f in self.findings],
            "tables": {
                name: {
                    "caption": self.captions[name],
                    "rows": json.loads(table.reset_index().to_json(orient="records")),
                }
                for name, table in self.tables.items()
            },
            "notes": self.notes,
        }

    def show(self) -> None:
        print_heading(self.title, self.stand_in, *[QUICK] * self.quick)
        for name, table in self.tables.items():
            print_notes("")
            print_heading(self.captions[name])
            keys = [[str(key) for key in row] for row in table.index.to_frame().to_numpy(object)]
            cells = [map(_cell, row) for row in table.itertuples(index=False)]
            rows = [[*key, *row] for key, row in zip(keys, cells, strict=True)]
            print_table([*map(str, table.index.names), *table.columns], rows, table.index.nlevels)
        for finding in self.findings:
            print_notes("")
            print_heading(
                f"{finding.verdict.capitalize()}: {finding.claim}",
                f"  Published: {finding.published}",
                f"  Here:      {finding.ours}",
                f"  Cases:     {finding.tally}; the claim needs {finding.share:.0%} for",
            )
        print_notes("", *self.notes)

    def write(self, folder: Path) -> None:
        """The summary, a CSV file for each table and a PNG for each plot, in a new folder."""
        from emsactors.display.plots.study import draw

        for part in ("tables", "plots"):
            (folder / part).mkdir(parents=True)
        for name, table in self.tables.items():
            table.to_csv(folder / "tables" / f"{name}.csv", encoding="utf-8", lineterminator="\n")
        for name, chart in self.charts.items():
            (folder / "plots" / f"{name}.png").write_bytes(draw(chart))
        write_json(folder / SUMMARY, self.summary())


def _cell(value: Any) -> str:
    if pd.isna(value):
        return "-"
    return f"{value:,.2f}" if isinstance(value, float) else str(value)
