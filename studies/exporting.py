"""`export --bundle`: verifying a study, and then packing it for a reviewer."""

from pathlib import Path

from surgbench.core import InputError
from surgbench.core.files.text import notes
from surgbench.studies.bundle.writing import write_bundle
from surgbench.studies.verifying import verify_study


def export_bundle(folder: str | Path, file: str | Path) -> list[str]:
    """Write the zip, and return the names in it.

    It first verifies the study. To find the files that are read, it then starts a few runs.
    """
    folder, file = Path(folder).absolute(), Path(file)
    if file.suffix.lower() != ".zip":
        raise InputError(f"{file}: a bundle's name ends in .zip")
    replayed = verify_study(folder, jobs=1)
    if replayed.faults:
        found = " ".join([*replayed.faults, *replayed.remarks])
        raise InputError(f"no one could replay this study, so no bundle was written. {found}")
    for remark in replayed.remarks:
        notes.warning(remark)
    return write_bundle(folder, file)
