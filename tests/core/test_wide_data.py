import numpy as np
import pytest
from sklearn.decomposition import PCA

from picard_core import Picard

RNG = np.random.default_rng(0)
SOURCES = RNG.laplace(size=(150, 4))
WIDE = SOURCES @ RNG.normal(size=(4, 3000)) + 0.01 * RNG.normal(size=(150, 3000)) + 7


def test_more_features_than_samples_are_reduced_by_pca():
    ica, pca = Picard(n_components=4), PCA(4, random_state=0)
    found = ica.fit_transform(WIDE)
    assert found.shape == SOURCES.shape
    assert np.abs(np.corrcoef(SOURCES.T, found.T)[:4, 4:]).max(axis=1).min() > 0.9
    expected = pca.fit(WIDE).inverse_transform(pca.transform(WIDE))
    np.testing.assert_allclose(ica.inverse_transform(found), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("data", "count", "cause"),
    [
        (WIDE[:9, :30], None, "n_components"),
        (WIDE[:9, :30], 9, "from 1 to 8"),
        (SOURCES[:9, :2] @ WIDE[:2, :30], 3, "span only 2 dimensions"),
    ],
)
def test_wide_data_need_few_enough_components(data, count, cause):
    with pytest.raises(ValueError, match=cause):
        Picard(n_components=count).fit(data)
