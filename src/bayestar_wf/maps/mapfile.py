"""A map in the Bayestar layout, read a block of sightlines at a time.

A sightline is known by its *row* in the file. A *place* is a direction with a distance, and many may share a row.
"""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bayestar_wf.errors import InputError
from bayestar_wf.io.files import PathLike, create_hdf5, open_hdf5
from bayestar_wf.io.provenance import read_provenance
from bayestar_wf.maps.bins import Bins
from bayestar_wf.maps.blocks import Blocks, Edition
from bayestar_wf.maps.layout import are_nested_pixels, find_flaw, is_decaps
from bayestar_wf.maps.listings import Listing
from bayestar_wf.maps.map_units import MapUnits
from bayestar_wf.maps.percentiles import percentiles
from bayestar_wf.maps.units import Unit, UnitLike
from bayestar_wf.maps.voxels import percentiles_in_block, read_at, voxel_percentiles
from bayestar_wf.sky.footprint import Footprint

OUTSIDE = -1
"""The row of a place that the map does not cover."""
MEDIAN_CHUNK_ROWS = 256

DustFunction = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
"""Reddening or density at l and b in degrees and distance in pc, which broadcast together. NaN where it is unknown."""


class MapFile:
    """The map at `path`. Only its pixels are read at once, and the rest when it is asked for.

    Attributes:
        edition: The file, and when it was written.
        footprint: The sightlines' pixels, which turn directions into rows.
        bins: The distance bins.
        attributes: The file's own HDF5 attributes.
        provenance: What made it, as `DustMap.provenance` describes.
        units: What turns its E into other measures of dust.
        n_samples: How many profiles each sightline has.
        is_joint: Whether it had a joint pass.
    """

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path).expanduser().absolute()
        with open_hdf5(self.path) as file:
            if is_decaps(file):
                raise InputError(
                    f"{self.path} is a DECaPS map, whose layout is not Bayestar's; query it with dustmaps.decaps, "
                    "or compare a map with it by `references.map_3d: {dustmaps: decaps, unit: E(B-V)}`."
                )
            if flaw := find_flaw(file):
                raise self._refusal(flaw)
            self.edition = Edition(self.path, self.path.stat().st_mtime_ns)
            names = [name for name in ("pixel_info", "traits", "joint") if name in file]
            self._tables = {name: Listing(self.edition, file[name]) for name in names}
            self.is_joint = "joint" in file
            self.bins = Bins(np.ravel(file["pixel_info"].attrs["DM_bin_edges"]))
            self.attributes = dict(file.attrs)
            self.n_samples = file["samples"].shape[1]
            self._blocks = Blocks(self.edition, file["samples"])
        self.provenance = read_provenance(self.path, self.attributes)
        self.units = MapUnits(self.path, self.attributes, self.provenance, self.bins, self._tables.get("traits"))
        nside, index = self._tables["pixel_info"].columns(["nside", "healpix_index"], np.int64)
        if not are_nested_pixels(nside, index):
            raise self._refusal("/pixel_info has a pixel that is not of the nested HEALPix scheme")
        self.footprint = Footprint(nside, index)
        if self.footprint.overlaps():
            raise self._refusal("some of its pixels overlap")

    def _refusal(self, flaw: str) -> InputError:
        return InputError(f"{self.path} is not a map in the Bayestar layout ({flaw}); name one, such as maps/map.h5.")

    @property
    def info(self) -> Any:
        """The table `/pixel_info`, (row,)."""
        return self._tables["pixel_info"].whole

    @property
    def traits(self) -> np.ndarray | None:
        """The table `/traits`, (row,), or None."""
        return self._tables["traits"].whole if "traits" in self._tables else None

    @property
    def joint(self) -> np.ndarray | None:
        """The table `/joint`, (row,), or None if it had no joint pass."""
        return self._tables["joint"].whole if self.is_joint else None

    def rows_at(self, l: np.ndarray, b: np.ndarray, s: np.ndarray) -> np.ndarray:
        """The sightline of each place, at l and b in degrees and `s` pc. It is `OUTSIDE` if `s` is negative or NaN."""
        return np.where(s >= 0, self.footprint.rows(l, b), OUTSIDE)

    def reliability(self, rows: np.ndarray) -> list[np.ndarray]:
        """`converged`, `DM_reliable_min` and `DM_reliable_max`, each (place,). Outside the map they mean nothing."""
        return self._tables["pixel_info"].take(["converged", "DM_reliable_min", "DM_reliable_max"], rows)

    def pixel_scatter(self, rows: np.ndarray) -> np.ndarray | float:
        """The scatter of stars' reddenings about their sightline's, as a share of it. It is 0 if none is recorded."""
        if "traits" not in self._tables:
            return 0.0
        return np.nan_to_num(self._tables["traits"].take(["pixel_scatter"], rows)[0])

    def unit(self, name: UnitLike) -> Unit:
        """Short for `units.find`."""
        return self.units.find(name)

    def visit(self, rows: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Visit the samples of the sightlines `rows`, a block at a time; see `Blocks.visit`."""
        return self._blocks.visit(rows)

    def samples_to(self, rows: np.ndarray, s: np.ndarray) -> np.ndarray:
        """Every sample of the reddening out to each place.

        Args:
            rows: Each place's sightline, (place,).
            s: Its distance in pc, (place,).

        Returns:
            E in mag, (place, sample). It is NaN where the row is `OUTSIDE`.
        """
        return self._read_to(self._blocks, self.n_samples, rows, s)

    def best_fit_to(self, rows: np.ndarray, s: np.ndarray) -> np.ndarray:
        """The same for the one profile of `/best_fit`, as (place, 1)."""
        with self.edition.open() as file:
            if getattr(file.get("best_fit"), "shape", None) != (len(self.footprint), len(self.bins)):
                raise InputError(f"{self.path} has no /best_fit for each sightline; use its median or its samples.")
            blocks = Blocks(self.edition, file["best_fit"])
        return self._read_to(blocks, 1, rows, s)

    def _read_to(self, blocks: Blocks, n_profiles: int, rows: np.ndarray, s: np.ndarray) -> np.ndarray:
        """Read a dataset that has `n_profiles` for each sightline at some places, as (place, profile)."""
        bins, weights = self.bins.reading(s)
        result = np.full((len(rows), n_profiles), np.nan, np.float32)
        for places, block_rows, block in blocks.visit(rows):
            profiles = block.reshape(len(block), n_profiles, len(self.bins))
            result[places] = read_at(profiles, block_rows, bins[:, places], weights[:, places])
        return result

    def samples(self, rows: np.ndarray) -> np.ndarray:
        """Read every sample of some sightlines.

        Args:
            rows: The sightlines, in any order and with any repeats, (place,).

        Returns:
            E in mag, (place, sample, bin). It is NaN where the row is `OUTSIDE`.
        """
        result = np.full((len(rows), self.n_samples, len(self.bins)), np.nan, np.float32)
        for places, block_rows, block in self._blocks.visit(rows):
            result[places] = block[block_rows]
        return result

    def profiles(self, rows: np.ndarray, percents: Sequence[float] = (50,)) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Stream percentiles over the samples, for more sightlines than memory would hold.

        Args:
            rows: The sightlines, (place,). Any that are `OUTSIDE` are passed over.
            percents: By default only the median.

        Yields:
            For each block, indices into `rows`, and their percentiles of E in mag, (percent, index, bin).
        """
        for places, block_rows, block in self._blocks.visit(rows):
            samples_last = block[block_rows].transpose(0, 2, 1)
            yield places, percentiles(samples_last, percents)

    def percentiles_at(self, rows: np.ndarray, bins: np.ndarray, percents: Sequence[float] = (50,)) -> np.ndarray:
        """Take percentiles over the samples in chosen bins only, reading the file once.

        Args:
            rows: Each place's sightline, (place,).
            bins: The k bins that are wanted at each place, (k, place).
            percents: By default only the median.

        Returns:
            E in mag, (percent, k, place). It is NaN where the row is `OUTSIDE`.
        """
        # Results are stored in the order of the blocks, and put in the order of the places at the end.
        results = np.empty((len(rows) + 1, len(bins), len(percents)), np.float32)
        results[0] = np.nan
        result_of_place = np.zeros(len(rows), np.intp)  # a place outside the map keeps result 0
        filled = 1
        for places, block_rows, block in self._blocks.visit(rows):
            voxels = np.column_stack([block_rows * len(self.bins) + d.take(places) for d in bins])
            results[filled : filled + len(places)] = voxel_percentiles(block, voxels, percents)
            result_of_place[places] = filled + np.arange(len(places))
            filled += len(places)
        return results.take(result_of_place, axis=0).T

    def percentiles_to(self, rows: np.ndarray, s: np.ndarray, percents: Sequence[float] = (50,)) -> np.ndarray:
        """Take percentiles over the samples of the reddening out to each place.

        Args:
            rows: Each place's sightline, (place,).
            s: Its distance in pc, (place,).
            percents: By default only the median.

        Returns:
            E in mag, (percent, place). It is NaN where the row is `OUTSIDE`.
        """
        result = np.full((len(percents), len(rows)), np.nan)
        for places, block_rows, block in self._blocks.visit(rows):
            result[:, places] = percentiles_in_block(block, block_rows, self.bins, s.take(places), percents)
        return result

    def reddening(self, l: np.ndarray, b: np.ndarray, s: np.ndarray) -> np.ndarray:
        """The paper's "median" map (section 4): the median over samples of the reddening out to each place.

        Args:
            l: Galactic longitude in degrees.
            b: Galactic latitude in degrees.
            s: Distance in pc. The three broadcast together.

        Returns:
            E in mag, or NaN outside the map.
        """
        rows, s = np.broadcast_arrays(self.footprint.rows(l, b), s)
        return self.percentiles_to(rows.ravel(), s.ravel()).reshape(s.shape)

    def density(self, l: np.ndarray, b: np.ndarray, s: np.ndarray) -> np.ndarray:
        """The density ρ of Eq. 28: the derivative of `reddening` along the sightline, at the same arguments.

        It is the jump of the median, which is not the median of the samples' jumps.

        Returns:
            ρ in mag/kpc, or NaN outside the map.
        """
        rows, s = np.broadcast_arrays(self.footprint.rows(l, b), s)
        shell = self.bins.shell_at(s.ravel())
        front, behind = self.percentiles_at(rows.ravel(), self.bins.bounding_bins(shell))[0]
        return self.bins.density(shell, front, behind).reshape(s.shape)

    def reliable_range(self, rows: np.ndarray | slice = slice(None)) -> tuple[float, float]:
        """The typical nearest and farthest reliable distance modulus of `rows`, by default of the whole map.

        Each is a median over the sightlines that have a range, or NaN if none has.
        """
        near = self.info["DM_reliable_min"][rows]
        far = self.info["DM_reliable_max"][rows]
        known = has_range(near, far)
        if not known.any():
            return np.nan, np.nan
        return float(np.median(near[known])), float(np.median(far[known]))


def has_range(near: np.ndarray, far: np.ndarray) -> np.ndarray:
    """Whether each sightline has any reliable distance, given its `DM_reliable_min` and `DM_reliable_max`."""
    return np.isfinite(near) & np.isfinite(far) & (near <= far)


def write_median(source: PathLike, path: PathLike) -> None:
    """Write the median of a map, as a map of one sample: all that most figures read, at a fraction of the size."""
    dust = MapFile(source)
    n_rows = len(dust.info)
    shape = (n_rows, 1, len(dust.bins))
    chunks = (min(n_rows, MEDIAN_CHUNK_ROWS), 1, len(dust.bins))
    with create_hdf5(path) as file:
        file.attrs.update(dust.attributes)
        info = file.create_dataset("pixel_info", data=dust.info)
        info.attrs["DM_bin_edges"] = dust.bins.edges
        for name, table in (("traits", dust.traits), ("joint", dust.joint)):
            if table is not None:
                file.create_dataset(name, data=table, compression="lzf")
        samples = file.create_dataset("samples", shape, "f4", chunks=chunks, compression="lzf")
        for rows, (median,) in dust.profiles(np.arange(n_rows)):
            samples[rows[0] : rows[-1] + 1, 0] = median
