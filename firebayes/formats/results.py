"""The files of a result: ``summary.json``, ``results.nc`` and ``report.html``."""

import hashlib
import json
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import xarray as xr

from firebayes.errors import InputError
from firebayes.forks import meanwhile
from firebayes.formats.digests import note_files
from firebayes.formats.files import replacing, write_text

FORMAT = 1
SUMMARY, DATA, REPORT = "summary.json", "results.nc", "report.html"
_MARKS = {SUMMARY: b'"firebayes":', REPORT: b'<meta name="generator" content="firebayes'}


def check_output_folder(folder: Path) -> None:
    """Refuse a folder in which a result would replace anything but an earlier result."""
    _refuse_file_as_folder(folder)
    for path in (folder / name for name in (SUMMARY, DATA, REPORT)):
        _refuse_foreign(path)


def _refuse_foreign(path: Path) -> None:
    if path.exists() and not _is_ours(path):
        cause = "was not written by firebayes and would be replaced; move it or name another folder"
        raise InputError(cause, file=path)


def write_page(path: Path, page: str) -> None:
    """Write a page by itself. It replaces only another of ours."""
    _refuse_file_as_folder(path.parent)
    _refuse_foreign(path)
    write_text(path, page)


def _refuse_file_as_folder(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError("is a file, so results cannot go into it; name a folder", file=nearest)


def _is_ours(path: Path) -> bool:
    import h5netcdf

    try:
        if path.name == DATA:
            with h5netcdf.File(path, "r") as root:
                return "firebayes_format" in root.attrs
        with path.open("rb") as file:
            return _MARKS.get(path.name, _MARKS[REPORT]) in file.read(1000)
    except (OSError, ValueError):
        return False


def write_result(
    folder: Path, summary: dict[str, Any], data: xr.DataTree, report: Callable[[], str]
) -> None:
    """Write all three files; none replaces an earlier one until all are complete."""
    check_output_folder(folder)
    text = json.dumps(summary, indent=1, allow_nan=False)
    stored = data.copy()
    stored.attrs = {**data.attrs, "firebayes_format": FORMAT, "summary": text}
    with ExitStack() as files:
        files.enter_context(replacing(folder / SUMMARY)).write_text(text + "\n", encoding="utf-8")
        page, draws = (files.enter_context(replacing(folder / name)) for name in (REPORT, DATA))
        with meanwhile(lambda: _write_tree(draws, stored)) as finish:
            page.write_text(report(), encoding="utf-8")
            finish()


def _write_tree(path: Path, data: xr.DataTree) -> None:
    """As ``to_netcdf``, which would spend half a second on loading Dask where that is installed."""
    import h5netcdf

    with h5netcdf.File(path, "w") as file:
        for node in data.subtree:
            store = xr.backends.H5NetCDFStore(file, None if node is data else node.path, mode="w")
            node.to_dataset(inherit=False).dump_to_store(store)


def read_result(path: Path) -> tuple[dict[str, Any], xr.DataTree]:
    """The summary and data of a stored result, from its folder or its ``results.nc``."""
    if path.is_dir() or (path.name in _MARKS and path.exists()):
        path = (path if path.is_dir() else path.parent) / DATA
    if not path.exists():
        raise InputError("does not exist", file=path)
    try:
        with xr.open_datatree(path, engine="h5netcdf") as opened:
            data = opened.load()
        stored_format = data.attrs.pop("firebayes_format")
        summary = json.loads(data.attrs.pop("summary"))
    except (OSError, ValueError, KeyError):
        raise InputError("is damaged, or is not a result of firebayes", file=path) from None
    if stored_format != FORMAT:
        cause = f"has format {stored_format}, and this firebayes reads {FORMAT}; upgrade it"
        raise InputError(cause, file=path)
    with path.open("rb") as file:
        note_files({path: hashlib.file_digest(file, "sha256").hexdigest()})
    return summary, data
