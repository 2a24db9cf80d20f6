"""What the stages that make the catalogue share: an input given by its address, and the account that they leave."""

from collections.abc import Mapping
from typing import Any

from bayestar_wf.catalogs.account import Account
from bayestar_wf.io.files import PathLike, write_json
from bayestar_wf.io.photometry import Photometry


def downloaded(download: Mapping[str, Any]) -> list[str]:
    """The files of an input that is given by a `url`, a `sha256` and a `name`: the one local copy."""
    from bayestar_wf.io.downloads import fetch  # slow to import

    return [str(fetch(**download))]


def write_account(path: PathLike, account: Account, photometry: Photometry) -> None:
    """Write account.json. A base survey that is still "auto" is recorded as unknown."""
    if photometry.base_survey == "auto":
        photometry = photometry._replace(base_survey=None)
    write_json(path, account.as_json() | {"photometry": photometry._asdict()})
