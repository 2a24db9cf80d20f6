# From input files to the matched catalogue.

from bayestar_wf.catalogs.listing import list_files

CATALOG_CODE = fingerprint("catalogs", "bands", "files")


def input_files(name):
    try:
        return list_files(name)
    except InputError as error:
        sys.exit(f"Error: {error}")


def input_settings(name):
    """What the config says of one input's columns."""
    return {key: value[name] for key, value in settings.pick("columns", "units").items()}


rule catalog:
    input:
        CATALOG,
        ACCOUNT,


if settings.catalog is not None:

    rule read_catalog:
        input:
            input_files(settings.catalog) if isinstance(settings.catalog, str) else [],
        output:
            catalog=directory(CATALOG),
            account=ACCOUNT,
        log:
            "logs/read_catalog.log",
        params:
            settings=settings.pick("bands") | input_settings("catalog"),
            download=None if isinstance(settings.catalog, str) else settings.pick("catalog")["catalog"],
            code=CATALOG_CODE,
        script:
            "../workflow/scripts/read_catalog.py"
