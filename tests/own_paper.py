"""The jobs of a paper in the current folder, in this process: quicker than Snakemake."""

import json
from pathlib import Path

from herbivory.io.atomic import write_text
from herbivory.io.document import Source
from herbivory.io.netcdf import read_netcdf
from herbivory.papers.figures.canvas import Material
from herbivory.papers.figures.compose import compose
from herbivory.papers.paper import read_paper
from herbivory.plotting.style import journal_style
from herbivory.workflow.jobs import analyse, expand, judge, measure, plot, refine, simulate
from herbivory.workflow.jobs.paper_task import PaperTask
from herbivory.workflow.plan.paper import plan_paper
from herbivory.workflow.tasks import json_text

FILE = Path("config/papers/own.yaml")
LOGISTIC = """\
title: Own
model:
  parameters: {r: 1, K: 2, tau: 2, D: 0.5}
  equations: {N: r*N*(1 - N(t - tau)/K) + D*laplace(N)}
  initial: {N: 1}
  labels: {N: density}
  units: {t: years}
"""


class OwnPaper:
    """Making one only checks it and plans its tasks."""

    def __init__(self, text, python=None):
        write_text(FILE, text)
        if python:
            write_text(FILE.with_suffix(".py"), python)
        self.setup, tasks = read_paper(FILE, {}, Source()), {}
        plan_paper(self.setup, None, tasks)
        self.tasks = {name.removeprefix("papers/own/").removesuffix(".json"): tasks[name] for name in tasks}

    def task(self, name):
        write_text(path := Path("tasks", name), json_text(self.tasks[name]))
        return path

    def result(self, name):
        path, code = Path("results", f"{name}.nc").absolute(), self.task("code/analyse")
        if name == "analysis":
            analyse.run(self.task(name), code, path)
        elif name == "refined":
            refine.run(self.task(name), code, path)
        elif name.startswith("runs/"):
            expand.run(self.task(name), code, Path("points.json"))
            simulate.run(Path("points.json"), code, run=path)
        else:
            measure.run(self.result(name.replace("summaries/", "runs/")), code, summary=path)
        return path

    def analysis(self):
        return read_netcdf(self.result("analysis"))

    def rows(self):
        evidence, table = list(map(self.result, self.setup.evidence)), Path("verdicts.json")
        analysis, refined = self.result("analysis"), self.result("refined")
        judge.run(self.task("claims"), analysis, evidence, refined, self.task("code/judge"), table)
        return {row["id"]: row for row in json.loads(table.read_bytes())}

    def panels(self, name="fig01"):
        task = PaperTask(self.tasks[f"figures/{name}"])
        results = {each: read_netcdf(self.result(each)) for each in task["uses"]}
        material = Material(task.model, task.exact_values(results.get("analysis")), results)
        with journal_style():
            return compose(self.setup.file.figures[name], material, task["tables"], Source()).axes

    def save(self, name="fig01"):
        data = list(map(self.result, self.tasks[f"figures/{name}"]["uses"]))
        images = Path("results/figure.png").absolute(), Path("results/figure.pdf").absolute()
        plot.run(self.task(f"figures/{name}"), data, self.task("code/plot"), *images)
        return images[0]
