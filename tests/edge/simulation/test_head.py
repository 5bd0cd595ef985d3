import mne
import numpy as np
import pytest

from rolandic.edge.errors import RolandicError
from rolandic.edge.simulation import head

NAMES = ["Fp1", "AF4", "F7", "F3", "FC5", "FC2", "T7", "C3", "Cz", "C6", "CP4", "TP8", "P1", "Oz"]


def test_the_lead_field_is_that_of_mnes_sphere_model():
    rng = np.random.default_rng(0)
    places, moments = rng.standard_normal((2, 20, 3))
    places *= rng.uniform(0.2, 0.8, (20, 1)) / np.linalg.norm(places, axis=1, keepdims=True)
    electrodes = head.electrode_positions(NAMES)

    info = mne.create_info(NAMES, 250, "eeg")
    scalp = dict(zip(NAMES, electrodes * head.HEAD_RADIUS_M, strict=True))
    info.set_montage(mne.channels.make_dig_montage(scalp, coord_frame="head"))
    with mne.use_log_level("error"):
        sphere = mne.make_sphere_model(
            (0, 0, 0),
            head.HEAD_RADIUS_M,
            relative_radii=head.SHELL_RADII,
            sigmas=head.SHELL_CONDUCTIVITIES_S_PER_M,
        )
        sources = mne.setup_volume_source_space(
            pos={"rr": places * head.HEAD_RADIUS_M, "nn": np.tile([0.0, 0, 1], (20, 1))}
        )
        forward = mne.make_forward_solution(info, None, sources, sphere)
    volts_per_am = forward["sol"]["data"].reshape(len(NAMES), 20, 3)
    expected_uv = np.einsum("edk,dk->ed", volts_per_am, moments) * 1e-3

    error = head.lead_field(electrodes, places, moments) - expected_uv
    # MNE approximates the series with three dipoles.
    assert np.all(np.linalg.norm(error, axis=0) < 0.02 * np.linalg.norm(expected_uv, axis=0))


def test_electrodes_sit_where_mnes_spherical_montage_has_them():
    standard = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    expected = np.array([standard[name] / np.linalg.norm(standard[name]) for name in NAMES])
    np.testing.assert_allclose(head.electrode_positions(NAMES), expected, atol=0.005)


def test_a_name_outside_the_ten_ten_system_is_refused():
    with pytest.raises(RolandicError, match="no electrode EXG1"):
        head.electrode_positions(["c3", "EXG1"])
