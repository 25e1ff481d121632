import numpy as np
import pandas as pd
import pytest

import fishinfer
from fishinfer import FishinferError
from fishinfer.simulation.continuation import continued
from fishinfer.workflows.prediction import predict


@pytest.fixture(scope="module")
def group():
    return fishinfer.preprocess(fishinfer.simulate("flagtail", duration=200, seed=3))


def test_a_fish_with_no_noise_and_no_neighbours_goes_straight_on_from_its_start():
    model = fishinfer.load_model("flagtail").without_interactions()
    model = model.with_settings({"sigma": 0, "wall": 0})
    place, velocity = np.array([[10.0, -20], [0, 50]]), np.array([[24.0, 32], [-40, 0]])
    path = continued(model, place[:, None], velocity[:, None], [1])[:24, :, 0]
    assert path == pytest.approx(place + velocity * np.arange(24)[:, None, None] / model.fps)


def test_the_bands_hold_the_models_own_fish_and_not_those_of_another(group, tmp_path):
    result = predict("flagtail", group, runs=40, duration=20)
    result.save(tmp_path)
    own = pd.read_csv(tmp_path / "prediction.csv")
    assert len(own) == 20 and own["inside"].sum() >= 17
    aligned = own[own["measure"] == "polarisation"]
    assert aligned["null"].mean() < aligned["lower"].mean()
    unaligned = fishinfer.load_model("flagtail").with_settings({"alignment": 0})
    assert predict(unaligned, group, runs=40, duration=20).to_frame()["inside"].sum() <= 10


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        ("flagtail", {"runs": 10}, "no 95% band"),
        ("flagtail", {"duration": 0}, "2 seconds or more"),
        ("three-zone-mill", {}, "unit of length"),
    ],
)
def test_what_cannot_be_predicted_is_refused(model, options, cause, group):
    with pytest.raises(FishinferError, match=cause):
        predict(model, group, **options)
