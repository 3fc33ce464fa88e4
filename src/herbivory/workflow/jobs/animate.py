"""The job that makes an animation of a single run in the plane, be it a paper's or a sweep's."""

from pathlib import Path

from herbivory.io.netcdf import read_netcdf
from herbivory.plotting.animation import save_animation
from herbivory.plotting.style import journal_style


def run(data: Path, code: Path, animation: Path) -> None:
    """Draw the trajectories in `data` frame by frame, and write them to `animation`."""
    with journal_style():
        save_animation(read_netcdf(data), animation)
