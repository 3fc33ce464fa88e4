"""Animate a run in the plane."""

from pathlib import Path

from herbivory.files.netcdf import read_netcdf
from herbivory.plot.animation import save_animation
from herbivory.plot.style import journal_style


def run(data: Path, code: Path, animation: Path) -> None:
    with journal_style():
        save_animation(read_netcdf(data), animation)
