"""Animate a run in the plane."""

from pathlib import Path

from herbivory.io.netcdf import read_netcdf
from herbivory.plotting.animation import save_animation
from herbivory.plotting.style import journal_style


def run(data: Path, code: Path, animation: Path) -> None:
    with journal_style():
        save_animation(read_netcdf(data), animation)
