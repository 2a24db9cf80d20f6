# What each figure and table is made from.

from bayestar_wf.report.contents import FIGURES, TABLES
from bayestar_wf.report.availability import files_of, obstacle, settings_of, source_of

ALL_SETTINGS = settings.model_dump(mode="json", exclude={"keep_work"})  # changing that reruns nothing
COMPARED_MAPS = {"last": settings.map or MAP}
if not settings.map and (len(PASS_MAPS) > 1 or settings.joint):
    COMPARED_MAPS["first"] = PASS_MAPS[0]

# What an entry may name among its inputs. `final` has the samples; `first` and `last` are medians.
# `learner` is the final map too, but only if it learned anything.
RESULT_INPUTS = {name: f"work/medians/{name}.h5" for name in COMPARED_MAPS} | {"final": COMPARED_MAPS["last"]}
if settings.map:
    from bayestar_wf.maps.layout import learned_anything

    RESULT_INPUTS |= {"passes": [settings.map]} | ({"learner": settings.map} if learned_anything(settings.map) else {})
else:
    RESULT_INPUTS |= {"passes": [*PASS_MAPS, *[MAP] * settings.joint], "star_table": STARS, "sightline": SIGHTLINE, "account": ACCOUNT}
    RESULT_INPUTS |= {"selection": SELECTION, "limits_csv": LIMITS} | ({"kernel": KERNEL} if settings.holdout.report else {})
    RESULT_INPUTS |= {"learner": MAP} if settings.joint or settings.fits_traits else {}
    RESULT_INPUTS["logs"] = [MAP, STARS, SIGHTLINE, ACCOUNT]


def possible_entries(entries):
    return [name for name, entry in entries.items() if not obstacle(entry, ALL_SETTINGS, RESULT_INPUTS)]


def entry_inputs(entries, name):
    entry = entries[name]
    if reason := obstacle(entry, ALL_SETTINGS, RESULT_INPUTS):
        sys.exit(f"{ERROR}{name} cannot be made. {reason}")
    files = RESULT_INPUTS | {table: f"results/tables/{table}.ecsv" for table in TABLES}
    return {key: files[key] for key in entry.inputs if key in files} | {"references": files_of(entry, ALL_SETTINGS)}


def reported_entry(path, entries):
    return report(
        path,
        caption="../workflow/captions/entry.rst",
        category=lambda wildcards: entries[wildcards.name].section,
        labels=lambda wildcards: {"result": entries[wildcards.name].title},
    )
