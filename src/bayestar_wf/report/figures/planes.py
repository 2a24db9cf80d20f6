"""Planes that show depth: a slab of the Galaxy to scale, or a narrow field opened out along its length."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bayestar_wf.maps.bins import PC_PER_KPC, modulus
from bayestar_wf.maps.mapfile import DustFunction, MapFile
from bayestar_wf.model.grid import MU_MIN, MU_STEP, distance, distance_modulus
from bayestar_wf.report.figures.views import View, image_size, midpoints
from bayestar_wf.sky.footprint import to_cartesian, to_spherical

HALF_THICKNESS = 300.0
"""A slab reaches this far to each side of the Sun, in pc."""
AXIS_NAMES = ("$x$, toward $l$ = 0°", "$y$, toward $l$ = 90°", "$z$")


def reach(dust: MapFile) -> float:
    """How far to show a map by default, in pc: its typical farthest reliable distance, kept within 1 to 5 kpc."""
    far = distance(np.array(dust.reliable_range()[1]))
    return float(np.clip(np.round(far, -2), 1000, 5000)) if np.isfinite(far) else 5000.0


def label_distances(ax: Axes, near: float, far: float) -> None:
    """Mark in pc an x axis that runs in distance modulus from `near` to `far`."""
    inches_per_decade = 5 * ax.bbox.width / ax.figure.dpi / (far - near)
    if far - near < 11:
        in_each_decade = [1, 2, 5]
    elif inches_per_decade > 1:
        in_each_decade = [1, 3]
    else:
        in_each_decade = [1]
    ticks = np.outer(10.0 ** np.arange(1, 6), in_each_decade).ravel()
    ax.set_xticks(distance_modulus(ticks), [f"{tick:.0f}" for tick in ticks])
    ax.set(xlim=(near, far), xlabel="Distance (pc)")


class Wedge:
    """Distance, on a logarithmic axis, against a narrow view's x (`axis` 0) or y (`axis` 1), out to `reach` pc."""

    shape = 0.6
    label = "Mean density across the field (mag/kpc)"

    def __init__(self, view: View, axis: int, reach: float) -> None:
        self.view = view
        self.axis = axis
        near = MU_MIN + MU_STEP / 2  # so that the image's columns are the map's shells
        far = distance_modulus(np.array(max(reach, 100)))
        self._mu = np.arange(near + MU_STEP / 2, far + MU_STEP / 2, MU_STEP)
        self.extent = (near, self._mu[-1] + MU_STEP / 2, view.extent[2 * axis], view.extent[2 * axis + 1])

    def locate(self, l: np.ndarray, b: np.ndarray, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Distance modulus and the view's coordinate, which is NaN for a place beside the view."""
        place = self.view.locate(l, b)
        other = 1 - self.axis
        low = self.view.extent[2 * other]
        high = self.view.extent[2 * other + 1]
        beside = (place[other] < low) | (place[other] > high)
        return modulus(s), np.where(beside, np.nan, place[self.axis])

    def dress(self, ax: Axes) -> None:
        """Set the labels, limits and shape of `ax`."""
        label_distances(ax, *self.extent[:2])
        ax.set(ylim=self.extent[2:], ylabel=self.view.labels[self.axis], box_aspect=self.shape)
        ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_formatter(self.view.formatter(self.axis))

    def project(self, density: DustFunction) -> np.ndarray:
        """The mean of `density` over the view's other coordinate, within the footprint."""
        l, b = self.view.grid(100)
        l = np.where(self.view.footprint.rows(l, b) >= 0, l, np.nan)
        values = density(l[..., None], b[..., None], distance(self._mu))
        return np.ma.masked_invalid(values).mean(axis=self.axis).filled(np.nan)


class Slab:
    """Two of x, y and z, in kpc, seen `along` the third, around the part of a view that is within `reach` pc."""

    def __init__(self, view: View, along: int, reach: float, half_thickness: float = HALF_THICKNESS) -> None:
        self.along = along
        self.axes = [n for n in range(3) if n != along]
        self._half = min(half_thickness, reach)
        self._footprint = view.footprint
        directions = to_cartesian(*(angle[view.rows] for angle in view.footprint.centres))
        # A sightline ends where it leaves the slab, or at `reach`.
        inverse_lengths = np.maximum(np.abs(directions[along]) / half_thickness, 1 / reach)
        ends = directions[self.axes] / inverse_lengths
        if along != 2 and np.isfinite(half_thickness):  # from the side, dust is a thin layer
            ends[1] = ends[1].clip(-1000, 1000)
        margin = 0.02 * np.abs(ends).max()
        low = ends.min(axis=1).clip(max=0) - margin
        high = ends.max(axis=1).clip(min=0) + margin
        sides = high - low
        least_sides = sides[::-1] / [1.5, 4]  # a panel is neither tall nor flat
        spare = np.maximum(least_sides - sides, 0) / 2
        low = (low - spare) / PC_PER_KPC
        high = (high + spare) / PC_PER_KPC
        self.extent = (low[0], high[0], low[1], high[1])
        self.shape = (high[1] - low[1]) / (high[0] - low[0])
        self.label = f"$E$ through |${'xyz'[along]}$| < {self._half:.0f} pc (mag)"

    def locate(self, l: np.ndarray, b: np.ndarray, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The two coordinates, in kpc."""
        across, up = to_cartesian(l, b, s / PC_PER_KPC)[self.axes]
        return across, up

    def dress(self, ax: Axes) -> None:
        """Set the labels, limits and shape of `ax`, and mark the Sun."""
        names = [f"{AXIS_NAMES[n]} (kpc)" for n in self.axes]
        ax.plot(0, 0, marker=r"$\odot$", color="deepskyblue", markersize=7, markeredgewidth=0.2)
        ax.set(xlim=self.extent[:2], ylim=self.extent[2:], xlabel=names[0], ylabel=names[1], box_aspect=self.shape)

    def project(self, density: DustFunction, size: int = 400, layers: int = 40) -> np.ndarray:
        """The integral of `density` through the part of the slab that it and the footprint cover, in mag."""
        left, right, bottom, top = PC_PER_KPC * np.array(self.extent)
        nx, ny = image_size(size, self.shape)
        across = midpoints(left, right, nx)
        up = midpoints(bottom, top, ny)
        through = midpoints(-self._half, self._half, layers)
        image = np.empty((ny, nx))
        for part in np.array_split(np.arange(ny), 4):
            place = {self.axes[0]: across[:, None], self.axes[1]: up[part, None, None], self.along: through}
            l, b, s = to_spherical(place[0], place[1], place[2])
            l = np.where(self._footprint.rows(l, b) >= 0, l, np.nan)
            values = density(l, b, s)
            image[part] = np.ma.masked_invalid(values).sum(axis=-1).filled(np.nan)
        layer_depth = 2 * self._half / layers / PC_PER_KPC
        return image * layer_depth


def face_on(view: View, reach: float) -> Wedge | Slab:
    """The view from the north Galactic pole."""
    return Wedge(view, 0, reach) if view.narrow else Slab(view, 2, reach)


def edge_on(view: View, reach: float) -> Wedge | Slab:
    """The view from the side: along y, unless the field itself lies that way."""
    if view.narrow:
        return Wedge(view, 1, reach)
    l, _, radius = view.footprint.circle(view.rows)
    lies_along_y = radius < 90 and abs(np.sin(np.radians(l))) > 0.71  # within 45° of it
    return Slab(view, 0 if lies_along_y else 1, reach)
