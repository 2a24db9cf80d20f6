import pytest


@pytest.fixture(scope="session")
def m67(data):
    """Real downloads toward M67, by survey."""
    names = {"ps1": "m67_ps1_mast.tsv", "tmass": "m67_2mass.tbl", "gaia": "m67_gaia_dr2.csv"}
    return {survey: data / "surveys" / name for survey, name in names.items()}
