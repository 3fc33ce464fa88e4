"""The files that make up a workflow folder, in a checkout or inside an installed package."""

from pathlib import Path

PACKAGE = Path(__file__).parents[1]
RULES = ("Snakefile", "workflow", "profiles", "docs")  # a study holds copies of ours
WORKFLOW = (*RULES, "config")
_USERS = (
    "config",
    "scripts",
    "envs",
    "resources",
    "notebooks",
    "tests",
    "benchmarks",
    "README.md",
    "CITATION.cff",
)
_INSTALLATION = (
    "Makefile",
    "pyproject.toml",
    "locks",
    "environment.yml",
    "README.md",
    "LICENSE",
    "CITATION.cff",
)


def template() -> Path:
    """Where the files outside the package are. A wheel carries copies of them."""
    return PACKAGE / "project" if (PACKAGE / "project").is_dir() else PACKAGE.parents[1]


def files_under(root: Path, *names: str) -> dict[str, Path]:
    """These files, and all in these folders, by their path from `root`. Hidden files and bytecode are left out."""
    found = {}
    for name in names:
        for path in sorted([root / name, *(root / name).rglob("*")]):
            relative = path.relative_to(root)
            if path.is_file() and not any(part.startswith((".", "__pycache__")) for part in relative.parts):
                found[relative.as_posix()] = path
    return found


def source_files(study: Path = Path(), rules: Path = Path()) -> dict[str, Path]:
    """All that a study needs to rebuild, by its place in an archive. `rules` is the folder of its Snakefile."""
    package = files_under(PACKAGE, ".")
    files = {
        f"src/herbivory/{name}": path for name, path in package.items() if not name.startswith("project/")
    }
    return (
        files
        | files_under(template(), *_INSTALLATION)
        | files_under(rules, *RULES)
        | files_under(study, *_USERS)
    )
