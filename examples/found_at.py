"""A plot of your own in every report: when each algorithm found its best solution."""

from matplotlib.figure import Figure

from surgbench.core import ReportSection, hookimpl
from surgbench.reports import Plot


class FoundAt(ReportSection):
    title = "When the best solution was found"
    needs = {"searches": ["found_at", "evaluations"]}  # noqa: RUF012

    def parts(self, study):
        searches = study.results.of_finished_runs("searches")

        def draw():
            figure = Figure(figsize=(8, 2.5), layout="constrained")
            axes = figure.subplots()
            for name, rows in searches.groupby("algorithm"):
                shares = 100 * rows["found_at"] / rows["evaluations"]
                axes.ecdf(shares, label=name, color=study.palette.colour(name))
            axes.set(xlabel="budget spent (%)", ylabel="share of the searches")
            figure.legend(loc="outside right upper")
            return figure

        yield "An algorithm whose curve rises early would lose little with a smaller budget."
        yield Plot("found-at", "The searches that had found their best solution.", draw)


@hookimpl
def surgbench_report_sections():
    return [FoundAt]
