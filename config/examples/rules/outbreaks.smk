TARGETS.append("results/outbreaks/share.png")


rule measure_outbreaks:
    """The fraction of the time for which herbivores are above twice their mean."""
    input:
        "results/sweeps/kept/trajectories.nc",
    output:
        "results/outbreaks/share.nc",
    log:
        "results/logs/measure_outbreaks.log",
    run:
        import xarray as xr

        herbivores = xr.load_dataset(input[0])["H"]
        share = (herbivores > 2 * herbivores.mean("time")).mean("time", keep_attrs=False)
        share.assign_attrs(long_name="fraction of time in outbreak").rename("share").to_netcdf(output[0])


rule draw_outbreaks:
    input:
        "results/outbreaks/share.nc",
    output:
        multiext("results/outbreaks/share", ".png", ".pdf"),
    log:
        "results/logs/draw_outbreaks.log",
    run:
        import xarray as xr
        from herbivory import drawing

        with drawing.journal_style():
            figure, (panel,) = drawing.sheet()
            drawing.curve(panel, xr.load_dataarray(input[0]), marker="o")
            drawing.save(figure, *output, data=input)
