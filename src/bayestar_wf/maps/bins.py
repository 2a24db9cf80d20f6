"""How a profile is read at a distance.

A profile is a step function (Green et al. 2019, section 2.2). Its value d is the reddening of the stars in bin d, so it
holds from that bin's near edge to the next. The dust that makes the jump from bin d − 1 to bin d lies between the two
bins' centres, in *shell* d. Shell 0 starts at the Sun.

    Sun         edge 0      edge 1      edge 2
     |            |   bin 0   |   bin 1   |
     |     shell 0      |  shell 1  |  shell 2
                     centre 0    centre 1

A map with coarser bins than the paper's, as Bayestar15 and Bayestar17 have, is *interpolated*: its value d holds only
at edge d, and it is linear in distance modulus between. The edges then take the place of the centres.
"""

import numpy as np

from bayestar_wf.model.grid import MU_STEP, distance, distance_modulus

EDGE_TOLERANCE = 5e-4
"""A distance modulus this little short of an edge, in mag, is that edge after rounding."""
PC_PER_KPC = 1000
SLICES_OF_A_SLOPE = 32
"""A stretch along which a profile is a sloping line is cut into this many slices."""


class Bins:
    """A map's distance bins, and the shells of dust between their centres.

    Attributes:
        edges: Each bin's near edge in distance modulus, (bin,). The last bin is as wide as the one before it.
        widths: In mag, (bin,).
        interpolated: Whether profiles are lines between the edges, not steps.
        centres: In distance modulus, (bin,).
        shells: The bounds of the shells in pc, (bin + 1,).
    """

    def __init__(self, edges: np.ndarray) -> None:
        self.edges = np.asarray(edges, float)
        far_edge = 2 * self.edges[-1] - self.edges[-2]
        self.widths = np.diff(self.edges, append=far_edge)
        self.interpolated = bool(np.median(self.widths) > MU_STEP + EDGE_TOLERANCE)
        self.centres = self.edges if self.interpolated else self.edges + self.widths / 2
        self.shells = np.append(0, distance(self.centres))

    def __len__(self) -> int:
        return len(self.edges)

    def bin_at(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Find which value of a profile holds at a distance. The last one holds for ever.

        Args:
            s: Distances in pc, of any shape.

        Returns:
            The bin, and the weight by which to multiply its value, each shaped as `s`. The weight is 1, except that it
            falls linearly to 0 from the first edge to the Sun.
        """
        starts = distance(self.edges - EDGE_TOLERANCE)
        d = np.searchsorted(starts[1:], s, side="right")
        weight = np.minimum(s / starts[0], 1)
        return d, weight

    def reading(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Find how a profile is read at the distances `s` in pc, (place,): as a weighted sum of some of its values.

        Returns:
            The bins, and their weights, each (side, place). Only an interpolated profile has a second side.
        """
        front, weight = self.bin_at(s)
        if not self.interpolated:
            return front[None], weight[None]
        behind = np.minimum(front + 1, len(self) - 1)
        passed = np.clip((modulus(s) - self.edges[front]) / self.widths[front], 0, 1)
        return np.stack([front, behind]), weight * np.stack([1 - passed, passed])

    def slices(self) -> np.ndarray:
        """Cut the sightline into slices, in each of which a profile is constant or nearly so.

        Returns:
            Their bounds in pc, from the Sun to the last bin's far edge, (slice + 1,).
        """
        per_bin = SLICES_OF_A_SLOPE if self.interpolated else 1
        starts = self.edges[:, None] + self.widths[:, None] * np.arange(per_bin) / per_bin
        bounds = distance(np.append(starts, self.edges[-1] + self.widths[-1]) - EDGE_TOLERANCE)
        return np.append(np.linspace(0, bounds[0], SLICES_OF_A_SLOPE, endpoint=False), bounds)

    def shell_at(self, s: np.ndarray) -> np.ndarray:
        """The shell at each of the distances `s`, in pc. Past the last centre it is `len(self)`, which has no dust."""
        return np.searchsorted(self.shells[1:], s, side="right")

    def bounding_bins(self, shell: np.ndarray) -> np.ndarray:
        """The bins in front of and behind each `shell`, as (2, place). At either end of the map, both are the same."""
        front = np.maximum(shell - 1, 0)
        behind = np.minimum(shell, len(self) - 1)
        return np.stack([front, behind])

    def density(self, shell: np.ndarray, front: np.ndarray, behind: np.ndarray) -> np.ndarray:
        """Spread a profile's jump evenly through its shell, to give the density ρ = dE/ds.

        Args:
            shell: Each place's shell, (place,).
            front: E in the first of its `bounding_bins`, in mag, (place,).
            behind: E in the second.

        Returns:
            ρ in mag/kpc, (place,).
        """
        depths = np.diff(self.shells) / PC_PER_KPC
        depths = np.append(depths, 1)  # past the last shell the jump is 0, so any depth will do
        jump = behind - front * (shell > 0)  # nothing lies in front of shell 0
        return jump / depths[shell]

    def densities(self, profiles: np.ndarray) -> np.ndarray:
        """The density in every shell of whole profiles.

        Args:
            profiles: E in mag, (..., bin).

        Returns:
            ρ in mag/kpc, (..., shell).
        """
        jumps = np.diff(profiles, axis=-1, prepend=0)
        return jumps * (PC_PER_KPC / np.diff(self.shells))


def modulus(s: np.ndarray) -> np.ndarray:
    """Distance modulus at `s` pc, with no warning: −∞ at the Sun, and NaN for a negative distance."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return distance_modulus(s)
