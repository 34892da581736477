"""A FEAT folder with its ICA and FIX's labels, laid out as FSL writes it."""

from types import SimpleNamespace

import numpy as np

from tests.support.scans import phantom, save

FIX = """filtered_func_data.ica
1, Signal, False
2, Unclassified Noise, True
3, Unknown, False
[2]
"""


def feat_folder(folder):
    """The time courses are correlated and drift, so that each way of regressing differs."""
    volumes, mask, _, courses = phantom()
    mix = courses.T @ (np.eye(3) + 0.1) + np.linspace(0, 0.5, 40)[:, None]
    design = np.column_stack([mix, np.ones(40)])
    weights, squares = np.linalg.lstsq(design, volumes[mask].T)[:2]
    maps = np.zeros((*mask.shape, 3), np.float32)
    maps[mask] = (weights[:3] / np.sqrt(squares / 36)).T  # over each voxel's noise
    scan = save(folder / "filtered_func_data.nii.gz", volumes)
    ica = folder / "filtered_func_data.ica"
    save(ica / "melodic_IC.nii.gz", maps)
    save(ica / "mean.nii.gz", volumes.mean(axis=3))
    for each in (folder, ica):
        save(each / "mask.nii.gz", mask.astype(np.float32))
    for number in (1, 2, 3):
        own = maps[..., number - 1]
        save(ica / "stats" / f"thresh_zstat{number}.nii.gz", own * (own > 2))
    spectra = np.abs(np.fft.rfft(mix, axis=0)[1:]) ** 2
    for name, table in {"mix": mix, "Tmodes": mix, "FTmix": spectra}.items():
        np.savetxt(ica / f"melodic_{name}", table, "%.10g", "  ", "  \n")
    (ica / "log.txt").write_text("Melodic Version 3.15\n")
    (folder / "fix4melview_Standard_thr20.txt").write_text(FIX)
    return SimpleNamespace(
        folder=folder, ica=ica, scan=scan, volumes=volumes, mask=mask, maps=maps, mix=mix
    )
