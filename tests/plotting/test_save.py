"""Saving a figure lays it out, but only once, however many files are written."""

from matplotlib.layout_engine import ConstrainedLayoutEngine

from herbivory import drawing


def test_a_figure_is_laid_out_once_for_both_files(tmp_path, monkeypatch):
    execute, calls = ConstrainedLayoutEngine.execute, []
    monkeypatch.setattr(ConstrainedLayoutEngine, "execute", lambda *given: calls.append(execute(*given)))
    with drawing.journal_style():
        figure, (panel,) = drawing.sheet()
        panel.set(xlabel="three\nlines\nhigh", ylabel="density")
        drawing.save(figure, tmp_path / "figure.png", tmp_path / "figure.pdf")
    figure.draw_without_rendering()
    assert len(calls) == 1
    assert panel.xaxis.label.get_window_extent().y0 >= 0
