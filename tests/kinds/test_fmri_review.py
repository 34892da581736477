"""The number of components, the task, networks and noise, where the truth is known."""

import csv
from dataclasses import replace

import nibabel as nib
import numpy as np
import pytest
from scipy import stats

import data_loaders
from data_loaders.fmri.confounds_events import attaching
from data_loaders.fmri.confounds_events.templates import fetch_smith, smith_file
from data_loaders.roles import Role
from picard_lab.analysis.components import measures_of
from picard_lab.analysis.exporting import write_exports
from picard_lab.analysis.workflow import run_workflow
from picard_lab.cli import main
from picard_lab.kinds.fmri import regions
from picard_lab.kinds.fmri.carpet import Carpet
from picard_lab.kinds.fmri.clusters import clusters
from picard_lab.kinds.fmri.exports import EXPORTS
from picard_lab.kinds.fmri.maps import components, subject_maps
from picard_lab.kinds.fmri.measures import network_names, task_fit
from picard_lab.kinds.fmri.mixture import activity
from picard_lab.model.config import Config
from tests.support.brains import brain


@pytest.fixture(scope="module")
def group(shared):
    paths = [*sorted(shared.glob("fmri/group/*")), shared / "fmri" / "PNAS_Smith09_rsn10.nii.gz"]
    return run_workflow(data_loaders.load(*paths), Config(recommended=True))


@pytest.fixture(scope="module")
def tapping(tmp_path_factory):
    truth, folder = brain(task=0.7, moving=True), tmp_path_factory.mktemp("bids")
    truth.save_as_bids(folder)
    return truth, folder, run_workflow(data_loaders.load(folder), Config(recommended=True))


@pytest.mark.parametrize("smoothing", [0, 10])
@pytest.mark.parametrize("n_networks", [5, 10, 25])
def test_the_estimate_is_within_a_quarter_of_the_networks(tmp_path, n_networks, smoothing):
    path = brain(n_networks, smoothing=smoothing, autocorrelation=0.2).save(tmp_path / "rest.nii")
    found = len(data_loaders.load(path).prepare(n_components="auto").matrix)
    assert abs(found - n_networks) <= n_networks / 4


@pytest.mark.parametrize(
    ("name", "n_volumes"), [("sub-RAPID*", 260), ("group/sub-007*", 50), ("group/*", 50)]
)
def test_on_real_scans_the_estimate_is_well_inside_the_possible(shared, name, n_volumes):
    problem = data_loaders.load(*sorted(shared.glob(f"fmri/{name}"))).prepare(n_components="auto")
    assert 4 < problem.estimated_rank == len(problem.matrix) < 0.7 * n_volumes


@pytest.mark.parametrize("seed", range(3))
def test_recommended_finds_a_weak_task_and_flags_the_motion_alone(tmp_path, seed):
    truth = brain(task=0.7, moving=True, seed=seed)
    truth.save_as_bids(tmp_path)
    analysis = run_workflow(data_loaders.load(tmp_path), Config(recommended=True))
    problem, labels = analysis.problem, [each.label for each in analysis.suggestions.components]
    first, courses = (
        measures_of(analysis)[0].values.argmax(),
        problem.time_courses(analysis.result.mixing),
    )
    following = abs(np.corrcoef(truth.courses[0], courses[:, first])[0, 1])
    maps = np.abs(np.corrcoef(truth.networks[problem.mask].T, analysis.sources())[:6, 6:])
    motion = np.abs(np.corrcoef(problem.filtered(truth.motion[:, :3], 0).T, courses.T)[:3, 3:])
    assert following > 0.8
    assert maps[0, first] > 0.4
    assert {labels[index] for index in maps.argmax(axis=1)} == {"Signal"}
    assert {labels[index] for index in motion.argmax(axis=1)} == {"Movement"}


def test_the_command_names_the_task_and_writes_under_the_subjects_name(tapping, tmp_path, capsys):
    _, folder, analysis = tapping
    arguments = ["fit", str(folder), "--recommended", "--remove", "movement", "--out"]
    assert main([*arguments, str(tmp_path / "out")]) == 0
    best = task_fit(analysis).together.argmax()
    assert f"IC {best} follows the task most closely: tapping r = " in capsys.readouterr().out
    with (tmp_path / "out" / "components.tsv").open() as stream:
        rows = list(csv.DictReader(stream, delimiter="\t"))
    removed = [int(row["component"]) for row in rows if row["status"] == "bad"]
    assert {rows[index]["model_labelled"] for index in removed} == {"Movement"}
    written = nib.load(tmp_path / "out" / "cleaned" / "sub-01_task-tap_bold.nii.gz")
    result = analysis.result
    expected = analysis.problem.cleaned(result.unmixing, result.mixing, removed)
    np.testing.assert_allclose(written.get_fdata(), expected.get_fdata(), rtol=1e-5)
    assert written.header.get_zooms() == (6, 6, 6, 2)


def test_with_nothing_marked_no_aggressive_series_is_written_and_melodic_is_whole(
    tapping, tmp_path
):
    analysis, melodic = tapping[2], tmp_path / "melodic.ica"
    assert write_exports(analysis, EXPORTS, tmp_path) == []
    series = {path.name for path in tmp_path.glob("cleaned/*")}
    assert series == {"sub-01_task-tap_bold.nii.gz", "subject-01.nii.gz"}
    table = np.loadtxt(melodic / "melodic_ICstats")
    assert table[:, 0].sum() == pytest.approx(100, abs=0.01)
    assert 0 < table[:, 1].sum() < 100
    assert len(list(melodic.glob("stats/thresh_zstat*"))) == len(table) == analysis.n_components
    shown, probability = (
        nib.load(melodic / "stats" / f"{n}1.nii.gz").get_fdata()
        for n in ("thresh_zstat", "probmap_")
    )
    np.testing.assert_array_equal(shown != 0, probability > 0.5)


def test_dvars_and_variances_are_those_of_the_cleaned_series(tapping):
    problem, result = tapping[2].problem, tapping[2].result
    carpet = Carpet.of(problem.cleaned_volumes(result.mixing, [0]), problem.mask)
    series = problem.cleaned(result.unmixing, result.mixing, [0]).get_fdata()[problem.mask]
    np.testing.assert_allclose(carpet.dvars[1:], np.sqrt(np.mean(np.diff(series) ** 2, axis=0)))
    np.testing.assert_allclose(carpet.variances, series.var(axis=1))


def test_the_default_mode_map_gets_that_name_and_weak_maps_none(group):
    names = network_names(group)
    best = max(
        (i for i, (n, _) in enumerate(names) if n == "Default mode"), key=lambda i: names[i][1]
    )
    assert names[best][1] > 0.5
    assert group.suggestions.components[best].label == "Signal"
    assert any(name == "" for name, _ in names)
    assert "no file of head motion" in group.suggestions.caveats[0]


def test_subject_maps_are_those_of_an_independent_dual_regression(shared):
    from nilearn.signal import clean

    paths = sorted(shared.glob("fmri/group/*"))
    analysis = run_workflow(data_loaders.load(*paths), Config())
    series = nib.load(paths[2]).get_fdata()[analysis.problem.mask].T
    series = clean(series, detrend=True, standardize="zscore_sample")
    maps = np.array([each.z for each in components(analysis)])
    courses = np.linalg.lstsq((maps - maps.mean(axis=1, keepdims=True)).T, series.T)[0].T
    expected = np.linalg.lstsq(stats.zscore(courses, ddof=1), series)[0]
    np.testing.assert_allclose(subject_maps(analysis, 2), expected, atol=1e-6)


def test_the_ventricles_lie_where_an_atlas_has_them(group):
    fluid = regions.template_ventricles()
    inverse = np.linalg.inv(regions.template()[1])
    places = {
        (-6, 10, 12): 1,
        (6, 10, 12): 1,
        (-18, -28, 22): 1,
        (-24, 2, 2): 0,
        (0, -54, 28): 0,
        (28, -20, 32): 0,
    }
    for place, expected in places.items():
        assert fluid[tuple(np.round(inverse @ [*place, 1])[:3].astype(int))] == expected, place
    assert 10 < fluid.sum() * 8 / 1000 < 45  # millilitres


def test_the_mixture_gives_bayes_probabilities_and_none_to_noise():
    rng = np.random.default_rng(0)
    z = np.append(rng.standard_normal(18_000), rng.gamma(9, 0.5, 2000))
    active = 0.1 * stats.gamma.pdf(z, 9, scale=0.5)
    assert np.abs(activity(z) - active / (active + 0.9 * stats.norm.pdf(z))).mean() < 0.01
    assert np.mean(activity(rng.standard_normal(20_000)) > 0.5) < 0.002


def test_clusters_have_their_size_sign_and_place():
    volume = np.zeros((10, 10, 10))
    volume[1:3, 1:3, 1:3], volume[2, 2, 2], volume[3:6, 2, 2], volume[8, 8, 8] = 3, 5, -4, 9
    large, small = clusters(volume, np.diag([2.0, 2, 2, 1]))
    assert (large.n_voxels, large.millilitres, large.peak, large.place) == (8, 0.064, 5, [4, 4, 4])
    assert (small.n_voxels, small.peak) == (3, -4)


@pytest.mark.parametrize(
    ("role", "content", "told"),
    [
        (Role.events, "onset\tduration\n1000\t20\n9000\t20\n", "run to 9000 s.*lasts 240 s"),
        (Role.events, "when\twhat\n1\t2\n", "no column named onset"),
        (Role.confounds, "0 0 0 0 0 1\n" * 50, "has 50 rows.*has 120 volumes"),
    ],
)
def test_a_file_that_does_not_fit_is_refused_with_both_sizes(
    tapping, tmp_path, role, content, told
):
    (path := tmp_path / "other.tsv").write_text(content)
    with pytest.raises(data_loaders.DataError, match=told):
        attaching.with_files(tapping[2].problem, [path], role)


def test_templates_need_the_scans_space(shared):
    problem = data_loaders.load(shared / "fmri" / "sub-RAPIDTIDETEST.nii.gz").prepare()
    with pytest.raises(
        data_loaders.DataError, match=r"61 x 73 x 61.*64 x 64 x 29.*is not in MNI space"
    ):
        attaching.with_files(
            problem, [shared / "fmri" / "PNAS_Smith09_rsn10.nii.gz"], Role.templates
        )


def test_networks_that_were_downloaded_once_need_no_network(shared, group, tmp_path, monkeypatch):
    def no_network(*arguments, **keywords):
        raise ConnectionError

    monkeypatch.setattr("requests.Session.send", no_network)
    (path := smith_file(tmp_path)).parent.mkdir()
    path.write_bytes((shared / "fmri" / path.name).read_bytes())
    bare = replace(group.problem, templates=None)
    problem = attaching.with_files(bare, [fetch_smith(tmp_path)], Role.templates)
    assert network_names(replace(group, problem=problem)) == network_names(group)
    with pytest.raises(data_loaders.DataError, match="could not be downloaded"):
        fetch_smith(tmp_path / "empty")


def test_templates_in_analyze_format_come_with_their_companions(tapping, tmp_path):
    truth, _, analysis = tapping
    problem, maps = analysis.problem, truth.networks.astype(np.float32)
    nib.Spm2AnalyzeImage(maps, problem.grid.affine).to_filename(tmp_path / "nets.img")
    paths = sorted(tmp_path.iterdir())
    assert [path.suffix for path in paths] == [".hdr", ".img", ".mat"]
    added = attaching.with_files(problem, paths, Role.templates)
    np.testing.assert_array_equal(added.templates.maps, maps[problem.mask].T)
    paths[1].unlink()
    with pytest.raises(data_loaders.DataError, match=r"nets\.hdr needs nets\.img"):
        attaching.with_files(problem, paths[:1], Role.templates)
