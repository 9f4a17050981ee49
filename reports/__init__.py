"""Statistics, figures, HTML and LaTeX, all from data frames."""

from surgbench.core.presentation import Presentation
from surgbench.reports.builders import (
    Report,
    sources_report,
    study_report,
    table_report,
    tuning_report,
)
from surgbench.reports.competition.export import export_cec
from surgbench.reports.competition.reading import Reading
from surgbench.reports.exports import export_ioh, export_table
from surgbench.reports.pages.document import Plot, Table
from surgbench.reports.reading.best_known import with_best_known
from surgbench.reports.reading.results_table import read_samples
from surgbench.reports.reading.samples import Samples
from surgbench.reports.sections.plugged import StudyView
from surgbench.reports.statistics.comparison import Comparison, Criteria, compare

__all__ = [
    "Comparison",
    "Criteria",
    "Plot",
    "Presentation",
    "Reading",
    "Report",
    "Samples",
    "StudyView",
    "Table",
    "compare",
    "export_cec",
    "export_ioh",
    "export_table",
    "read_samples",
    "sources_report",
    "study_report",
    "table_report",
    "tuning_report",
    "with_best_known",
]
