"""Every figure and table. One more is one more entry here, and the function that it names."""

from typing import NamedTuple


class Entry(NamedTuple):
    """A figure, `results/figures/NAME.png` and `.pdf`, or a table, `results/tables/NAME.ecsv`."""

    section: str
    title: str
    maker: str
    """"module:function" in this package. It returns a matplotlib figure or an astropy table, or raises `NotRun`."""
    inputs: tuple[str, ...]
    """Its arguments that are files: names in `RESULT_INPUTS` of rules/functions/results.smk, or of tables."""
    settings: tuple[str, ...]
    """Its arguments that are settings, passed by the last part of their names. An unset reference means not run."""
    caption: str
    """Without one, a table is left off the report's page."""


SKY = "The dust"
CLOUDS = "Clouds"
MAPS = "Against other maps"
MASERS = "Masers"
STARS = "The stars"
SAMPLING = "Sampling"
SECTIONS = (SKY, CLOUDS, MAPS, MASERS, STARS, SAMPLING)

FIGURES = {
    "reddening_shells": Entry(
        SKY,
        "Reddening in four distance ranges",
        "report.figures.sky:draw_shells",
        ("last",),
        (),
        "Differences of the median cumulative reddening. Each panel has its own scale. Grey is outside the map. "
        "Straight edges are those of the joint pass's blocks, each of which places a cloud by itself.",
    ),
    "reddening_total": Entry(
        SKY,
        "Total reddening",
        "report.figures.sky:draw_total",
        ("last",),
        (),
        "The median reddening out to the map's last distance. Beyond its farthest stars a sightline follows the prior.",
    ),
    "face_on": Entry(
        SKY,
        "The dust from above",
        "report.figures.passes:draw_face_on",
        ("first", "last"),
        ("figures.max_distance",),
        "The median map from the north Galactic pole. A wide map is integrated through the plane. A narrow field is "
        "opened out along its length, and averaged across. Coupling neighbours sharpens clouds in distance.",
    ),
    "cloud_slices": Entry(
        CLOUDS,
        "Slices through a cloud",
        "report.figures.passes:draw_slices",
        ("first", "last"),
        ("patches", "figures.slice_distance"),
        "The median map's density at four distances. Without correlations, neighbouring sightlines put one cloud at "
        "different distances, which leaves holes in each slice.",
    ),
    "cloud_profiles": Entry(
        CLOUDS,
        "Clouds along the line of sight",
        "report.figures.cloud_profiles:draw_clouds",
        ("final", "clouds"),
        ("patches",),
        "Each step in a patch's mean profile is a cloud. Orange bands are their distances, within one error.",
    ),
    "cloud_distances": Entry(
        CLOUDS,
        "Cloud distances against a list",
        "report.figures.cloud_profiles:draw_cloud_distances",
        ("cloud_distances",),
        (),
        "Each listed cloud against the map's thickest within a factor of 1.5 of its distance.",
    ),
    "residuals_2d": Entry(
        MAPS,
        "Residuals against a 2D map",
        "report.figures.comparisons:draw_residuals_2d",
        ("first", "last"),
        ("references.map_2d", "references.min_latitude"),
        "The median total reddening less the reference's, with running percentiles in blue.",
    ),
    "residuals_3d": Entry(
        MAPS,
        "Residuals against a 3D map",
        "report.figures.comparisons:draw_residuals_3d",
        ("first", "last"),
        ("references.map_3d",),
        "The median reddening less the reference's, as far out as both reach, with running percentiles in blue.",
    ),
    "projections_3d": Entry(
        MAPS,
        "Projections beside a 3D map",
        "report.figures.comparisons:draw_projections",
        ("last",),
        ("references.map_3d", "figures.max_distance"),
        "Both maps from above, from the side and on the sky, within this map's footprint. Each pair shares a scale.",
    ),
    "masers": Entry(
        MASERS,
        "Masers over the dust",
        "report.figures.masers:draw_masers",
        ("last",),
        ("references.masers", "figures.max_distance"),
        "The listed masers in the footprint, at the inverse of their parallaxes, over the face-on view.",
    ),
    "star_density": Entry(
        STARS,
        "Where the stars are",
        "report.figures.stars:draw_star_density",
        ("last", "star_table"),
        (),
        "Projected counts of the stars that pass the χ² cut, at their median distances. The surveys' limits and the "
        "dust shape these as much as the Galaxy does. A red cross is the Galactic centre.",
    ),
    "giant_density": Entry(
        STARS,
        "Where the giants are",
        "report.figures.stars:draw_giant_density",
        ("last", "star_table"),
        (),
        "The same for stars of absolute r magnitude between 0 and 1, whose distances are known to 20%.",
    ),
    "star_errors": Entry(
        STARS,
        "Errors of the stars' reddenings",
        "report.figures.reddenings:draw_star_errors",
        ("last", "star_table"),
        (),
        "Half the width of each star's 68% interval, with no systematic floor.",
    ),
    "star_reddenings": Entry(
        STARS,
        "Stars' reddenings against a reference",
        "report.figures.reddenings:draw_star_reddenings",
        ("star_matches", "line_fit"),
        (),
        "The fitted line; residuals once that line has put both on the reference's scale; and the errors of both.",
    ),
    "sightline": Entry(
        SAMPLING,
        "One sightline's samples over its stars",
        "report.figures.chains:draw_sightline",
        ("sightline", "final"),
        (),
        "Sampled profiles over the sum of the stars' posterior densities in distance and reddening.",
    ),
    "star_counts": Entry(
        STARS,
        "Star counts, predicted and observed",
        "report.figures.selection:draw_star_counts",
        ("selection",),
        (),
        "What the Galaxy model, the magnitude limits and the map predict, scaled to the observed total. The paper's "
        "passes are only as good as the agreement in distance; the joint pass learns the difference. At the field's "
        "edge, the prediction is for the part of the pixel that the stars cover, if there are enough to tell.",
    ),
    "learned": Entry(
        STARS,
        "What was learned from the stars",
        "report.figures.learned:draw_learned",
        ("learner",),
        (),
        "R_V, the scatter and the binaries are fitted in zones 1.8° across. The angular scale and the star counts are "
        "sampled in each block of the joint pass. Titles give the median and a typical error. Where the stars say "
        "little, each keeps its prior.",
    ),
    "chains": Entry(
        SAMPLING,
        "Chains and their autocorrelations",
        "report.figures.chains:draw_chains",
        ("sightline",),
        (),
        "The three series of the convergence test. A chain passes if it is at least 20 τ long for each.",
    ),
}

TABLES = {
    "clouds": Entry(
        CLOUDS,
        "Clouds",
        "checks.cloud_distances:measure_patches",
        ("final",),
        ("patches",),
        "The distance at which half of each cloud is passed, and its mean reddening E. Errors leave out that of the "
        "templates' distance scale.",
    ),
    "cloud_distances": Entry(
        CLOUDS,
        "Listed clouds",
        "checks.cloud_distances:compare_clouds",
        ("final",),
        ("references.clouds", "references.cloud_radius"),
        "The listed clouds that lie in the map, with the map's distance and reddening E for each.",
    ),
    "maser_test": Entry(
        MASERS,
        "The maser test",
        "checks.masers:maser_test",
        ("last",),
        ("references.masers", "seed"),
        "Masers as a Poisson process, in the footprint, within 3 kpc in x and y and 150 pc in z.",
    ),
    "star_matches": Entry(
        STARS,
        "Stars matched to a reference",
        "checks.pairing:match_stars",
        ("last", "star_table"),
        ("references.stars", "seed"),
        "",
    ),
    "line_fit": Entry(
        STARS,
        "The line through the matched stars",
        "checks.linefit:fit_line",
        ("star_matches",),
        ("line_fit", "seed"),
        "E(g−r) against the reference's A_V, with outliers and a floor on the errors of E(g−r). Magnitudes throughout.",
    ),
    "limits": Entry(
        STARS,
        "Magnitude limits",
        "checks.selection:magnitude_limits",
        ("limits_csv",),
        (),
        "The limits behind the selection correction, with their range over the field, or why the correction is off.",
    ),
    "learned_values": Entry(
        STARS,
        "What was learned, in numbers",
        "checks.learned:learned_values",
        ("learner",),
        (),
        "The median and the range over the sightlines, and a typical error. The angular scale is in degrees.",
    ),
    "held_out": Entry(
        SAMPLING,
        "Held-out stars",
        "checks.selection:held_out_scores",
        ("kernel",),
        (),
        "Mean ln likelihood of a star that was left out of the map, for each kernel; higher is better. Errors are "
        "standard errors over sightlines, and those of the differences are paired.",
    ),
    "pixelization": Entry(
        SAMPLING,
        "Pixelization",
        "checks.run_tables:pixelization",
        ("last",),
        (),
        "Sightlines of each size, with their stars and the most that any one has.",
    ),
    "convergence": Entry(
        SAMPLING,
        "Convergence",
        "checks.run_tables:convergence",
        ("passes",),
        (),
        "Tau is a chain's longest autocorrelation time, in sweeps, or for the joint pass in trajectories. "
        "Entropy is of the neighbours' weights, in nats.",
    ),
    "run_time": Entry(
        SAMPLING,
        "Run time",
        "checks.run_tables:run_time",
        ("logs",),
        (),
        "What the jobs that made the map and the star catalogue cost, less any start-up that they shared.",
    ),
}
