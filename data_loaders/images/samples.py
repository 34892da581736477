"""The photographs that come with scikit-learn."""

from importlib.metadata import distribution

import numpy as np
from PIL import Image

from data_loaders.images.dataset import ImagesDataset
from data_loaders.images.reading import grey


def photographs(name: str, rng: np.random.Generator) -> ImagesDataset:
    names, images = ["china.jpg", "flower.jpg"], []
    for each in names:  # importing sklearn.datasets for them would take a second
        path = distribution("scikit-learn").locate_file(f"sklearn/datasets/images/{each}")
        with Image.open(str(path)) as file:
            images.append(grey(file))
    return ImagesDataset(
        name=name,
        notes=["Photographs by danielbuechele and vultilion (CC BY 2.0), turned to grey."],
        images=images,
        image_names=names,
        seed=int(rng.integers(2**32)),
    )
