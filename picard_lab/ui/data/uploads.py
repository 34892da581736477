"""The Upload tab, and the way past a file that cannot be read."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from data_loaders import DataError, load
from data_loaders.files.formats import names_by_kind
from data_loaders.files.names import natural_order
from data_loaders.wording import listed
from picard_lab.model.spec import DataRef
from picard_lab.model.text import for_markdown
from picard_lab.store.data import dataset_of, paths_of
from picard_lab.store.store import Store
from picard_lab.ui.data.opening import Choice, fresh_key, start_afresh
from picard_lab.ui.hosting.workarounds import drop_uploads
from picard_lab.ui.shared.workspace import add_upload, discard_upload, store

_MOST_TRIED_ALONE = 8
_FORMATS = "\n\n".join(
    [
        *(f"**{kind}**: {', '.join(names)}" for kind, names in names_by_kind().items()),
        "Drop files that belong together at once, or as a ZIP, with a montage or a mask if you "
        "have one.",
    ]
)


def _uploader_key() -> str:
    return fresh_key(f"uploads-{st.session_state['upload-folder']}")


def upload_tab() -> Choice | None:
    place, row = st.container(), st.container(horizontal=True, vertical_alignment="center")
    buttons = row.container(horizontal=True)
    text = "For CTF, MFF, BIDS and other recordings that are a folder. Its layout is kept."
    is_folder = row.toggle("A folder", key="upload-folder", help=text)
    key = _uploader_key()
    if key not in st.session_state:
        drop_uploads()
    uploads = place.file_uploader(
        "EEG, MEG, fMRI, tables, images or sounds",
        accept_multiple_files="directory" if is_folder else True,
        key=key,
        help=_FORMATS,
    )
    is_whole = len(uploads) == len(st.session_state[key] or ())
    if not is_whole:
        place.warning("Files were lost while this tab was away. Press Clear, and upload again.")
    pressed = buttons.button("Open", type="primary", disabled=not (uploads and is_whole))
    if uploads or not is_whole:
        buttons.button("Clear", on_click=start_afresh, help="Take these files off the list.")
    return partial(_open_uploads, uploads) if pressed and uploads and is_whole else None


def without_unreadable() -> Choice | None:
    """A button, while the list holds both files that could not be read and others."""
    uploads = st.session_state.get(_uploader_key()) or []
    unreadable = [each for each in uploads if each.file_id in _unreadable()]
    rest = [each for each in uploads if each.file_id not in _unreadable()]
    if not (unreadable and rest and all(isinstance(each, UploadedFile) for each in uploads)):
        return None
    again = {each.name for each in rest}
    names = listed([f"{'the first ' * (each.name in again)}{each.name}" for each in unreadable], 3)
    with st.container(horizontal=True, vertical_alignment="center"):
        pressed = st.button("Open the rest", type="primary")
        st.markdown(for_markdown(f"Leaves out {names}, which could not be read."))
    return partial(_open_uploads, rest) if pressed else None


def _unreadable() -> set[str]:
    """By Streamlit's `file_id`, since a mended file comes under the same name."""
    ids: set[str] = st.session_state.setdefault("unreadable-uploads", set())
    return ids


def _open_uploads(uploads: Sequence[UploadedFile]) -> DataRef:
    data = add_upload(sorted(uploads, key=lambda upload: natural_order(Path(upload.name))))
    try:
        dataset_of(store(), data)
    except DataError as error:
        discard_upload(data)
        suspects = [each for each in uploads if Path(each.name).name in str(error)] or uploads
        if 1 < len(suspects) <= _MOST_TRIED_ALONE:
            suspects = [each for each in suspects if not _opens_alone(each)]
        _unreadable().update(each.file_id for each in suspects)
        raise
    return data


def _opens_alone(upload: UploadedFile) -> bool:
    with TemporaryDirectory(prefix="picard-lab-", ignore_cleanup_errors=True) as folder:
        scratch = Store(Path(folder))
        try:
            load(*paths_of(scratch, scratch.add_upload([(upload.name, upload)])))
        except DataError:
            return False
    return True
