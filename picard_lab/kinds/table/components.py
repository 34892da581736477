"""Components of a table."""

from data_loaders import Problem
from picard_core import Result
from picard_lab.figures.traces import stacked_traces
from picard_lab.widgets.chart import zoomable


def overview(problem: Problem, result: Result) -> None:
    sources = result.sources(problem.matrix)
    names = [f"IC {index}" for index in range(len(sources))]
    zoomable(lambda span: stacked_traces(sources, names, problem.sample_rate, span), "sources")
