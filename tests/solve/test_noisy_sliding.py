"""With noise, a threshold along which the run slides gets a warning if it is read from the nodes."""

import pytest

import herbivory as hb

KEYS = {"initial": {"N": 0.2, "Y": 0}, "time": {"end": 20, "discard": 15}, "solver": {"step": 0.01}}


def fishery(landed, threshold=0.4, effort=1, **keys):
    return {
        "definitions": {"catch": f"if(N > {threshold}, 0.5, 0)"},
        "equations": {"N": "N*(1 - N)" + " - catch" * effort, "Y": f"{landed} - Y"},
        "noise": {"N": "1e-5*N"},
        **keys,
    }


@pytest.mark.parametrize(
    "model",
    [
        fishery("catch(t - 1)"),
        fishery("average(catch, t - 2, t - 1)"),
        fishery("N", outputs={"landings": "catch"}),
    ],
)
def test_a_lost_weight_gets_a_warning(model):
    with pytest.warns(hb.AccuracyWarning, match="N may slide along a threshold.*Smooth the condition"):
        hb.simulate(model, **KEYS)


@pytest.mark.parametrize(
    ("model", "landed"),
    [(fishery("1 + catch(t - 1)", threshold=2), 1), (fishery("catch(t - 1)", effort=0), 0.5)],
    ids=["out of reach", "without effect on N"],
)
@pytest.mark.filterwarnings("ignore:.*The step biases")
def test_a_threshold_along_which_the_run_cannot_slide_gets_none(model, landed):
    assert float(hb.simulate(model, **KEYS).Y.mean()) == pytest.approx(landed, rel=1e-3)
