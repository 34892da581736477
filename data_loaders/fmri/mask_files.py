"""Which single volumes are masks of these series, and what they leave together."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from data_loaders.dataset import Array, DataError
from data_loaders.files import bids
from data_loaders.fmri import naming
from data_loaders.fmri.mask_values import HALF, NONZERO, Content, content, threshold_mask
from data_loaders.fmri.masking import brain_mask
from data_loaders.fmri.problem import Subject
from data_loaders.fmri.scans import Scan
from data_loaders.fmri.space import Mask, VoxelGrid
from data_loaders.fmri.verdicts import Verdict, unused
from data_loaders.roles import Reason, Role
from data_loaders.wording import counted, listed

NO_MASK = "no mask and in no series"


@dataclass(frozen=True, eq=False)
class _Region:
    scan: Scan
    kind: Content
    inside: Mask  # on the grid of the series


@dataclass(eq=False)
class MaskChoice:
    """Names and headers come first, so that few volumes need reading. Values have the last word."""

    series: list[Scan]  # the first scan of each
    subjects: list[Subject]
    verdicts: dict[Path, Verdict]  # filled in for every scan that `combined` is given
    # Filled in if a mask has several values, which cannot prove where it is meant to be cut.
    cuts: dict[str, Mask] = field(default_factory=dict)
    guesses: list[str] = field(default_factory=list)

    @property
    def grid(self) -> VoxelGrid:
        return self.series[0].space

    @cached_property
    def brain(self) -> Mask:
        found = [brain_mask(each.survey) for each in self.subjects if each.survey.varies.any()]
        return np.mean(found or [np.ones(self.grid.shape, bool)], axis=0) >= 0.5

    def combined(
        self, scans: list[Scan], wished: Mapping[Path, Role], notes: list[str]
    ) -> Mask | None:
        regions = [self._region(scan) for scan in scans if wished.get(scan.path) == Role.mask]
        free = [scan for scan in scans if scan.path not in wished]
        if regions:
            self.verdicts |= {scan.path: unused("another mask was chosen") for scan in free}
        else:
            regions = self._guessed(free, is_alone=len(scans) == 1)
        if not regions:
            return None
        mask = np.ones(self.grid.shape, bool)
        for each in regions:
            name = each.scan.path.name
            self.verdicts[each.scan.path] = Verdict(Role.mask, each.kind.value)
            if not each.scan.space.matches(self.grid):
                notes.append(f"{name} was resampled to the grid of the series.")
            mask &= each.inside
            if not mask.any():
                raise DataError(
                    f"The mask {name} leaves no voxel of the series. Give a mask in the "
                    "same space, or none."
                )
        names = listed([each.scan.path.name for each in regions])
        several = len(regions) > 1
        notes.append(
            f"The masks {names} were intersected." if several else f"The mask file is {names}."
        )
        if any(each.kind != Content.binary for each in regions):
            self._offer_cuts(regions)
        return mask

    def _offer_cuts(self, regions: list[_Region]) -> None:
        self.cuts = {cut: np.ones(self.grid.shape, bool) for cut in (NONZERO, HALF)}
        for each in regions:
            if each.kind == Content.binary:
                self.cuts = {cut: mask & each.inside for cut, mask in self.cuts.items()}
                continue
            name, values = each.scan.path.name, each.scan.volume(0)
            own = {cut: self._inside(each.scan, values, cut) for cut in self.cuts}
            self.cuts = {cut: mask & own[cut] for cut, mask in self.cuts.items()}
            if each.kind == Content.graded:
                self.guesses.append(
                    f"{name} is graded, and was cut at half its highest value. Set `mask` to "
                    f'"{NONZERO}" for every voxel that is not zero: {own[NONZERO].sum():,}.'
                )
            else:
                self.guesses.append(
                    f"{name} holds {each.kind}, from {values[values != 0].min():g} to "
                    f"{values.max():g}, so every voxel that is not zero was kept. If it is graded, "
                    f'set mask to "{HALF}" for the {counted(int(own[HALF].sum()), "voxel")} above '
                    "half its highest value."
                )

    def _guessed(self, scans: list[Scan], is_alone: bool) -> list[_Region]:
        ranked: dict[tuple[bool, bool], list[Scan]] = {}
        for scan in scans:
            if reason := self._foreign(scan):
                self.verdicts[scan.path] = unused(reason)
            else:
                rank = (not self._on_grid(scan), self._named_elsewhere(scan))
                ranked.setdefault(rank, []).append(scan)
        whole: list[_Region] = []
        partial: list[_Region] = []
        for rank in sorted(ranked):
            if whole:
                reason = f"{whole[0].scan.path.name} suits the series better"
                self.verdicts |= {scan.path: unused(reason) for scan in ranked[rank]}
                continue
            for region in filter(None, (self._usable(scan, is_alone) for scan in ranked[rank])):
                (whole if self._is_for_analysis(region) else partial).append(region)
        if len(whole) > 1 and not np.all([each.inside for each in whole], axis=0).any():
            partial += [each for each in whole if self._cover(each) < 0.5]
            whole = [each for each in whole if each not in partial]
        for each in partial:
            reason = f"a tissue or region, with {self._cover(each):.0%} of the brain"
            self.verdicts[each.scan.path] = unused(reason)
        possible = [each for each in partial if not naming.says_tissue(each.scan.path)]
        grey = [each for each in possible if naming.says_grey_matter(each.scan.path)]
        return whole or grey or (possible if len(possible) == 1 else [])

    def _on_grid(self, scan: Scan) -> bool:
        grids = [each.space for each in self.series]
        return any(g.matches(scan.space) or g.turn_from(scan.space) is not None for g in grids)

    def _named_elsewhere(self, scan: Scan) -> bool:
        own, theirs = naming.space(scan.path), {naming.space(each.path) for each in self.series}
        return own is not None and None not in theirs and own not in theirs

    def _foreign(self, scan: Scan) -> str | None:
        if not naming.says_mask(scan.path) and (label := naming.other_image(scan.path)):
            return f"named as {label}"
        if scan.path.parent.name.casefold() in ("dwi", "fmap"):
            return "it belongs to other images"
        own, runs = bids.run_entities(scan.path), [bids.run_entities(s.path) for s in self.series]
        if not any(own | run == run | own for run in runs):  # they agree wherever both speak
            return "it belongs to a run that is not used"
        if self._named_elsewhere(scan):
            spaces = [naming.space(each.path) or "" for each in (scan, *self.series)]
            is_near = all(space.startswith("mni") for space in spaces)
            is_labelled = all("space" in bids.entities(s.path) for s in (scan, *self.series))
            if not is_near and (is_labelled or not self._on_grid(scan)):
                return "in another space than the series, by its name"
        return None

    def _region(self, scan: Scan) -> _Region:
        values = scan.volume(0)
        kind = content(values)
        cut = HALF if kind == Content.graded else NONZERO
        return _Region(scan, kind, self._inside(scan, values, cut))

    def _inside(self, scan: Scan, values: Array, cut: str) -> Mask:
        inside = threshold_mask(values, cut)
        if scan.space.matches(self.grid):
            return inside
        return self.grid.resampled(inside.astype(np.uint8), scan.space, "nearest") > 0

    def _usable(self, scan: Scan, is_alone: bool) -> _Region | None:
        is_named = naming.says_mask(scan.path)
        try:
            region = self._region(scan)
        except DataError:
            if is_named:
                raise
            self.verdicts[scan.path] = unused("a single volume that cannot be read")
            return None
        is_mask = region.kind == Content.binary or (is_named and region.kind != Content.picture)
        if is_mask and is_alone and not region.inside.any():
            return region  # surely meant as the mask, so the user is told that it is none
        if not is_mask or region.kind == Content.empty:
            self.verdicts[scan.path] = unused(f"{NO_MASK}: {region.kind}", Reason.no_mask)
        elif not self._on_grid(scan) and not self._lies_on_brain(region):
            self.verdicts[scan.path] = unused("in another space: it does not lie on the brain")
        else:
            return region
        return None

    def _lies_on_brain(self, region: _Region) -> bool:
        within = np.sum(region.inside & self.brain) / max(region.inside.sum(), 1)
        grids = (region.scan.space, self.grid)
        is_native = any(each.code == 1 and not each.claims_template for each in grids)
        if is_native and any(each.claims_template for each in grids):
            return bool(min(within, self._cover(region)) > 0.9)
        return bool(within > 0.7 or self._cover(region) > 0.9)

    def _cover(self, region: _Region) -> float:
        return float(np.sum(region.inside & self.brain) / max(self.brain.sum(), 1))

    def _is_for_analysis(self, region: _Region) -> bool:
        path = region.scan.path
        if naming.says_tissue(path) or naming.says_grey_matter(path):
            return self._cover(region) > 0.9
        return naming.says_mask(path) or self._cover(region) > 0.6
