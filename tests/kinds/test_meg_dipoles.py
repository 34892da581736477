"""A dipole's field goes through what the data went through."""

from types import SimpleNamespace

import mne
import numpy as np
import pytest
from mne.io.constants import FIFF

import data_loaders
from picard_lab.kinds.eeg.dipoles import dipole_of

pytestmark = pytest.mark.slow

POSITION = np.array([0.035, 0.01, 0.07])
N_SENSORS, N_REFERENCES = 60, 3


def helmet():
    """Radial magnetometers on a spiral, and three reference sensors above it."""
    names = [f"M{n}" for n in range(N_SENSORS)] + [f"R{n}" for n in range(N_REFERENCES)]
    info = mne.create_info(names, 100, ["mag"] * N_SENSORS + ["ref_meg"] * N_REFERENCES)
    info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    heights, turns = np.linspace(0, 0.98, N_SENSORS), 2.4 * np.arange(N_SENSORS)
    across = np.sqrt(1 - heights**2)
    outward = np.c_[across * np.cos(turns), across * np.sin(turns), heights]
    for row, channel in enumerate(info["chs"]):
        normal = outward[row if row < N_SENSORS else row - 12]
        side = np.cross([0, 0, 1], normal) / np.linalg.norm(normal[:2])
        place = [0, 0, 0.04] + normal * (0.115 if row < N_SENSORS else 0.15)
        channel["loc"][:] = [*place, *side, *np.cross(normal, side), *normal]
        channel["coil_type"] = (
            FIFF.FIFFV_COIL_MAGNES_MAG if row < N_SENSORS else FIFF.FIFFV_COIL_CTF_REF_MAG
        )
    return info


def recording_of_a_dipole(info):
    """The first source is the dipole, as every sensor sees it, the references too."""
    plain = info.copy()
    for channel in plain["chs"]:
        channel["kind"] = FIFF.FIFFV_MEG_CH
    dipole = mne.Dipole([0], [POSITION], [1e-8], [[0, 1, 0]], [100])
    head = mne.make_sphere_model([0, 0, 0.04], None)
    field = 1e-8 * mne.make_forward_dipole(dipole, head, plain)[0]["sol"]["data"][:, 0]
    course = np.random.default_rng(0).standard_normal(500)
    return mne.io.RawArray(np.outer(field, course), info), course


def with_projectors(raw):
    """Against uniform fields, as from an empty room."""
    return raw.add_proj(mne.preprocessing.compute_proj_hfc(raw.info, picks="mag"))


def at_grade_three(raw):
    weights = np.random.default_rng(1).uniform(0, 0.5, (N_SENSORS, N_REFERENCES))
    matrix = {"row_names": raw.ch_names[:N_SENSORS], "col_names": raw.ch_names[N_SENSORS:]}
    matrix |= {"data": weights, "nrow": N_SENSORS, "ncol": N_REFERENCES}
    cals = {"rowcals": np.ones(N_SENSORS), "colcals": np.ones(N_REFERENCES)}
    with raw.info._unlock():
        raw.info["comps"] = [
            {"kind": 3, "ctfkind": 3, "save_calibrated": False, "data": matrix, **cals}
        ]
    return raw.apply_gradient_compensation(3)


STEPS = {
    "active projector": lambda raw: with_projectors(raw).apply_proj(),
    "idle projector": with_projectors,
    "grade 3": at_grade_three,
}


@pytest.mark.parametrize("step", STEPS)
def test_a_dipole_is_found_through_projectors_and_compensation(step):
    raw, course = recording_of_a_dipole(helmet())
    problem = data_loaders.load(STEPS[step](raw)).prepare(high_pass=None)
    mixing = problem.matrix @ course[:, None]
    analysis = SimpleNamespace(key=step, problem=problem, result=SimpleNamespace(mixing=mixing))
    dipole = dipole_of(analysis, 0)
    assert np.linalg.norm(dipole.position - POSITION) < 1.5e-3
    assert dipole.residual_variance < 1e-3
