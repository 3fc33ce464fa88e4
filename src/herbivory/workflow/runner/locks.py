"""Whether Snakemake is at work in the current folder."""

from pathlib import Path

from herbivory.errors import RunError


def is_locked() -> bool:
    """Also after a build was killed, until `snakemake --unlock`."""
    return any(Path(".snakemake", "locks").glob("*.lock"))


def require_unlocked() -> None:
    if is_locked():
        raise RunError(
            f"{Path.cwd()}: a build holds the lock on this folder. Wait for it to end. If it was killed, run "
            "snakemake --unlock."
        )
