"""Hold the two-zone model against NIST's fire tests, and calibrate it."""

import argparse
from pathlib import Path
from typing import Any

from firebayes.cli.shared import add_out, add_seed, show
from firebayes.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    text = "folder with points.csv and validation/SERIES/*.in"
    parser.add_argument("folder", type=Path, metavar="NIST_FOLDER", help=text)
    add_out(parser)
    parser.add_argument("--series", nargs="+", default=(), metavar="NAME", help="only these series")
    text = "folder for the calibrations (default: DIR/calibrations)"
    parser.add_argument("--calibrations", type=Path, metavar="DIR", help=text)
    add_seed(parser)


def execute(folder: Path, out: Path, calibrations: Path | None, **options: Any) -> int:
    from firebayes.model_error.validation.page import scores
    from firebayes.progress import logging_progress
    from firebayes.report.text import render_table
    from firebayes.workflows.validate import save_validation, validate

    page = out / "validation.md"
    calibrations = calibrations or out / "calibrations"
    for wanted in (out, calibrations):
        if wanted.exists() and not wanted.is_dir():
            raise InputError("is a file, but a folder is needed", file=wanted)
    with logging_progress():
        validation = validate(folder, **options)
    save_validation(validation, page, calibrations)
    show(f"{validation.outcome}\n\n{render_table(scores(validation))}")
    show(f"\nPage: {page}\nCalibrations: {calibrations}")
    return 0 if validation.is_complete else 1
