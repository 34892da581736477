"""A series is no set of network maps."""

import numpy as np
import pytest

import data_loaders
from data_loaders.fmri.confounds_events.attaching import with_files
from data_loaders.roles import Role
from tests.support.brains import brain
from tests.support.scans import save


@pytest.fixture(scope="module")
def scanned(tmp_path_factory):
    truth = brain(n_volumes=30, voxel=10)
    path = truth.save(tmp_path_factory.mktemp("scan") / "bold.nii")
    return truth, path, data_loaders.load(path).prepare()


def test_the_runs_own_series_is_refused(scanned):
    _, path, problem = scanned
    with pytest.raises(data_loaders.DataError, match=r"bold\.nii is a series"):
        with_files(problem, [path], Role.templates)


def test_another_series_or_one_volume_is_refused_and_maps_are_taken(scanned, tmp_path):
    truth, _, problem = scanned
    other = brain(n_volumes=10, voxel=10, seed=1).save(tmp_path / "other.nii")
    with pytest.raises(data_loaders.DataError, match="is a series"):
        with_files(problem, [other], Role.templates)
    volume = save(tmp_path / "volume.nii", truth.volumes[..., 7], truth.affine, code=4)
    with pytest.raises(data_loaders.DataError, match="or a part of it"):
        with_files(problem, [volume], Role.templates)
    maps = save(tmp_path / "maps.nii", truth.networks, truth.affine, code=4)
    assert len(with_files(problem, [maps], Role.templates).templates.names) == 6


def test_the_runs_own_series_is_refused_without_its_mean_too(scanned, tmp_path):
    truth = scanned[0]
    centred = (truth.volumes - truth.volumes.mean(axis=3, keepdims=True)) * truth.mask[..., None]
    path = save(tmp_path / "centred.nii", centred.astype(np.float32), truth.affine, code=4)
    with pytest.raises(data_loaders.DataError, match="itself"):
        with_files(data_loaders.load(path).prepare(), [path], Role.templates)
