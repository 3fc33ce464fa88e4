"""The keys of a paper file.

The sections for one quantity, one figure and one claim are in the `schema.py` of `quantities/`, `figures/`
and `claims/`. The docstrings and descriptions of all these classes go into config/schemas/paper.json, from
which editors show them as help. `paper.py` checks what the keys refer to.
"""

from typing import Annotated, Any

from pydantic import Field, WithJsonSchema

from herbivory.io.schema import Section
from herbivory.model.schema import Formula
from herbivory.papers.claims.schema import Claim
from herbivory.papers.figures.schema import FigureEntry
from herbivory.papers.quantities.schema import QuantityEntry
from herbivory.problem.schema import SweepFile


class Run(SweepFile):
    """A run of a paper: the keys of a sweep."""

    model: Annotated[Any, WithJsonSchema({"type": ["string", "object"]})] = Field(
        None, description="A variant of the model; by default it is the paper's."
    )
    # This key of a sweep is refused, since a paper draws its diagrams as panels.
    bifurcations: Annotated[None, WithJsonSchema({"not": {}})] = Field(
        None, description="Use a panel of branches."
    )


class FromPython(Section):
    """The quantities that the functions of <id>.py give, so that formulas can be checked beforehand."""

    analyse: list[str] = Field([], description="The names that `analyse` derives from the equations.")
    observe: list[str] = Field([], description="The names that `observe` reads from the `evidence`.")


class PaperFile(Section):
    """A paper: config/papers/<id>.yaml."""

    title: str = Field(description="A heading for the report.")
    citation: str = Field("", description="Authors, year and journal.")
    summary: str = Field("", description="A few sentences on what the paper is about.")
    cover: str | None = Field(None, description="The figure that stands for it; by default the first.")
    model: Annotated[Any, WithJsonSchema({"type": ["string", "object"]})] = Field(
        None,
        description="A name in config/models, a built-in id, a path, or a model's keys. By default the id.",
    )
    parameters: dict[str, Formula] = Field({}, description="Values that replace the model's, throughout.")
    analysis: dict[str, Any] = Field(
        {}, description="Named inputs. Formulas may use the numbers, and Python all."
    )
    prescribed_grid: bool = Field(False, description="The grid is the paper's own, so refined runs keep it.")
    runs: dict[str, Run] = Field(
        {}, description="The runs, by name. Each has the keys of a sweep file, but needs no model."
    )
    sensitive: list[str] = Field([], description="Runs whose detail depends on rounding.")
    figures: dict[str, FigureEntry] = Field(
        {}, description="The figures, by name: fig01, or extra_<name> for one that the paper lacks."
    )
    quantities: dict[str, QuantityEntry] = Field(
        {}, description="The named numbers that claims and figures refer to."
    )
    from_python: FromPython = Field(
        FromPython.model_validate({}), description="Quantities that <id>.py gives."
    )
    evidence: list[str] = Field(
        [], description="What `observe` in <id>.py reads: runs/<name> or summaries/<name>."
    )
    chosen: dict[str, str] = Field(
        {},
        description="Per parameter, run or quantity: what the paper leaves unstated, so that it was chosen.",
    )
    claims: dict[str, Claim] = Field({}, description="The statements to check, by name.")
