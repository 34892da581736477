"""Images: their patches, and their components as a dictionary of atoms."""

import numpy as np
import streamlit as st

from data_loaders.images.dataset import ImagesProblem
from picard_lab.kinds.images import atoms as measures
from picard_lab.kinds.images.patches import fourier_map, mosaic, patch_map, photograph
from picard_lab.model.analysis import AnalysisState
from picard_lab.model.contract import Views
from picard_lab.model.text import for_markdown
from picard_lab.ui.shared.chart import chart

_EXCITING = 25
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


def _show(picture: bytes, description: str) -> None:
    st.image(picture, output_format="PNG", alt=description)


def headline(analysis: AnalysisState[ImagesProblem]) -> None:
    panels = {
        "ICA atoms": (
            measures.atoms(analysis),
            "The columns of the mixing matrix, row by row from IC 0. A patch is a weighted sum "
            "of them. Mid-grey is zero.",
        ),
        "ICA filters": (
            measures.filters(analysis),
            "The rows of the unmixing matrix: each measures how much of its atom is in a patch.",
        ),
        "PCA atoms and filters": (
            measures.principal_atoms(analysis.problem, analysis.n_components),
            "In PCA the two are the same. They spread over the whole patch, like a Fourier basis.",
        ),
    }
    for column, (title, (patches, text)) in zip(st.columns(3), panels.items(), strict=True):
        with column:
            st.markdown(f"**{title}**", help=text)
            _show(mosaic(patches, 400), title)


def detail(analysis: AnalysisState[ImagesProblem], index: int) -> None:
    atom, side = measures.atoms(analysis)[index], analysis.problem.patch_side
    shape, view = measures.shape_of(atom), f"{analysis.key}{index}"
    columns = st.columns(4)
    with columns[0]:
        st.markdown("**Atom**", help="What this component adds to a patch. Mid-grey is zero.")
        chart(patch_map(atom), "atom", view=view)
    with columns[1]:
        st.markdown("**Filter**", help="What measures this component in a patch.")
        chart(patch_map(measures.filters(analysis)[index]), "filter", view=view)
    with columns[2]:
        st.markdown("**Fourier magnitude**", help="Of the atom. Yellow is the peak.")
        chart(fourier_map(measures.fourier_magnitude(atom)), "fourier-magnitude", view=view)
    with columns[3]:
        text = "Strongest first. Some have light and dark swapped: the sign means nothing."
        st.markdown("**Patches that excite it most**", help=text)
        strongest = np.argsort(-np.abs(analysis.source(index)))[:_EXCITING]
        patches = analysis.problem.matrix[:, strongest].T.reshape(-1, side, side)
        _show(mosaic(patches, 260), "Patches that excite it most")
    st.markdown(
        f"Orientation **{round(shape.orientation) % 180}°**, frequency **{shape.frequency:.2f}** "
        f"cycles per pixel (one cycle in {1 / shape.frequency:.1f} pixels)",
        help="From the peak of the Fourier magnitude. The angle is that of the stripes: 0° is "
        "horizontal, and 45° rises to the right.",
    )
    if st.toggle("Rebuild an image", help="From the few atoms that are strongest in each patch."):
        overview(analysis)


@st.fragment
def overview(analysis: AnalysisState[ImagesProblem]) -> None:
    """An image, rebuilt from a few atoms per patch."""
    problem, count = analysis.problem, analysis.n_components
    side = problem.patch_side
    usable = [index for index, image in enumerate(problem.images) if min(image.shape) >= side]
    left, right = st.columns([1, 2])
    which = left.selectbox(
        "Image to rebuild",
        usable,
        format_func=problem.image_names.__getitem__,
        help="Its centre is cut into patches, and each is rebuilt by itself.",
    )
    k = right.slider(
        "Atoms per patch",
        0,
        count,
        min(5, count),
        help="Each patch keeps its mean brightness and this many of its strongest atoms, with "
        "their weights fitted again by least squares.",
    )
    crop = measures.central_crop(problem.images[which], side)
    principal = measures.principal_atoms(problem, count)
    versions = {
        "ICA": measures.rebuilt(crop, measures.atoms(analysis), measures.filters(analysis), k),
        "PCA": measures.rebuilt(crop, principal, principal, k),
    }
    detail_energy = np.nansum((crop - measures.rebuilt(crop, principal, principal, 0)) ** 2)
    columns = st.columns(3)
    with columns[0]:
        st.markdown("**Original**")
        _show(photograph(crop, crop), "Original")
    for column, (name, version) in zip(columns[1:], versions.items(), strict=True):
        kept = 1 - np.nansum((crop - version) ** 2) / (detail_energy or 1.0)
        with column:
            st.markdown(
                f"**{name}**, {k} of {count} atoms: {kept:.0%} of the detail",
                help="The share of the variance within patches that is kept.",
            )
            _show(photograph(version, crop), f"Rebuilt by {name}")


VIEWS = Views(preview=preview, overview=overview, detail=detail, headline=headline)
