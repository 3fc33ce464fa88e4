"""List the files that make up the project and a study.

`herbivory init` copies the workflow from the *template* into a new study. The template is the root of the
repository in a checkout, and the folder `project` inside the package in an installed wheel. An archive
gathers the package, the template's installation files and the study's own files, so that it can be rebuilt
alone.
"""

from pathlib import Path

# The folder of the package `herbivory`.
PACKAGE = Path(__file__).parents[1]

# A study holds its own copies of these files and folders of the template: the rules of the workflow, with the
# profiles and the manual that belong to them.
RULES = ("Snakefile", "workflow", "profiles", "docs")

# `herbivory init` takes the files of a new study from these.
WORKFLOW = (*RULES, "config")

# A user may have written these in a study.
_USER_FILES = (
    "config",
    "scripts",
    "envs",
    "resources",
    "notebooks",
    "tests",
    "benchmarks",
    "website",
    "README.md",
    "CITATION.cff",
)

# These files of the template are needed to install and to cite the package.
_INSTALLATION_FILES = (
    "Makefile",
    "pyproject.toml",
    "locks",
    "environment.yml",
    "README.md",
    "LICENSE",
    "CITATION.cff",
)


def template() -> Path:
    """Return the folder that holds the Snakefile, the config and the other files outside our modules."""
    inside_wheel = PACKAGE / "project"
    if inside_wheel.is_dir():
        return inside_wheel
    return PACKAGE.parents[1]


def files_under(root: Path, *names: str) -> dict[str, Path]:
    """List some files, and all the files in some folders. Hidden files and bytecode are left out.

    Args:
        root: The folder that holds them.
        names: The files and folders. Those that do not exist are skipped.

    Returns:
        The path of each file, by its path from `root` with forward slashes.
    """
    found = {}
    for name in names:
        for path in sorted([root / name, *(root / name).rglob("*")]):
            relative = path.relative_to(root)
            is_hidden = any(part.startswith((".", "__pycache__")) for part in relative.parts)
            if not is_hidden and path.is_file():
                found[relative.as_posix()] = path
    return found


def source_files(study: Path = Path(), rules: Path = Path()) -> dict[str, Path]:
    """List all the files that are needed to rebuild a study.

    Args:
        study: The folder with the study's config.
        rules: The folder with its Snakefile.

    Returns:
        The path of each file, by its path in an archive. Where the study and the template both have a file,
        such as README.md, it is the study's.
    """
    files = {}
    for name, path in files_under(PACKAGE, ".").items():
        if not name.startswith("project/"):
            files[f"src/herbivory/{name}"] = path
    files |= files_under(template(), *_INSTALLATION_FILES)
    files |= files_under(rules, *RULES)
    files |= files_under(study, *_USER_FILES)
    return files
