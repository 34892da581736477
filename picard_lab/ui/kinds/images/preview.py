"""Images and their patches, on the Data page."""

import streamlit as st

from data_loaders.images.dataset import ImagesProblem
from picard_lab.kinds.images.patches import mosaic, photograph
from picard_lab.model.text import for_markdown

_IMAGES_SHOWN, _PATCHES_SHOWN = 6, 100


def preview(problem: ImagesProblem) -> None:
    left, right = st.columns([3, 2])
    with left:
        count = len(problem.images)
        more = f": the first {_IMAGES_SHOWN} of {count}" if count > _IMAGES_SHOWN else ""
        st.markdown(f"**Images**, in grey{more}")
        with st.container(horizontal=True):
            for image, name in zip(
                problem.images[:_IMAGES_SHOWN], problem.image_names, strict=False
            ):
                reduced = image[:: 1 + max(image.shape) // 1000, :: 1 + max(image.shape) // 1000]
                st.image(photograph(reduced, reduced, 300), for_markdown(name), 130, alt=name)
    with right:
        st.markdown("**Sample patches**", help="As ICA sees them: each centred and scaled.")
        side = problem.patch_side
        patches = problem.matrix[:, :_PATCHES_SHOWN].T.reshape(-1, side, side)
        st.image(mosaic(patches, 350), output_format="PNG", alt="Sample patches")
