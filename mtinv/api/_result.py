"""A solution with the cut records that it came from, and their folder."""

import logging
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from mtinv.api._waveforms import Waveforms
from mtinv.base import InputError, write_atomic
from mtinv.earth import Models
from mtinv.figures import Scene
from mtinv.formats import summary
from mtinv.pipeline import refit
from mtinv.records import Records, read_records
from mtinv.solution import (
    RECORDS_FILE,
    SOLUTION_FILE,
    Solution,
    read_solution,
    solution_path,
    stored_settings,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger("mtinv")

_PICTURES = ("fits.png", "depths.png")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A solution with the cut records that it came from, as `invert` and `rerun` return it.

    Attributes
    ----------
    solution : Solution
        The figures of ``solution.json``.
    """

    solution: Solution
    _records: Records

    def summary(self) -> str:
        """Give the solution as text, with the reason for all that was left out."""
        return summary(self.solution)

    __repr__ = summary

    def plot_fits(self) -> "Figure":
        """Records against synthetics for each station; with no solution, the records alone."""
        from mtinv.figures import figure_of

        return figure_of(self._fits_sheet())

    def _fits_sheet(self) -> Scene:
        from mtinv.figures import fits_sheet

        s = self._with_all_bands().solution
        return fits_sheet(s, {} if s.tensor_nm else Waveforms(s, self._records).traces(s))

    def _with_all_bands(self) -> "Result":
        """Return it with its weighted traces. An earlier release's is fitted again for them."""
        s = self.solution
        if all(trace.weighted for station in s.stations for trace in station.traces):
            return self
        again = refit(s, self._records, Models.of_solution(s), stored_settings(s))
        return Result(s.model_copy(update={"stations": again.stations}), self._records)

    def plot_depths(self) -> "Figure":
        """The fit, Mw and the double couple's share against depth, with beach balls."""
        from mtinv.figures import depths_sheet, figure_of

        _ = self.solution.tensor  # its error says why there is none
        return figure_of(depths_sheet(self.solution))

    def save(self, folder: str | Path, *, figures: bool = True) -> Path:
        """Write the result folder, from which `rerun` needs nothing else.

        Parameters
        ----------
        folder : str or path
            It is made if need be. An earlier result in it is replaced. If that came from the same
            records, as the start of a rerun does, it is first copied to ``earlier-1`` there.
        figures : bool
            Whether to draw ``fits.png`` and ``depths.png``.

        Returns
        -------
        pathlib.Path
            Of ``solution.json``.
        """
        from mtinv.figures import depths_sheet, png_of
        from mtinv.formats import DOWNLOAD_NAMES, SCML_FILE, downloads, scml

        folder, solution = Path(folder).expanduser(), self.solution
        with ThreadPoolExecutor() as pool:
            drawn = {"fits.png": pool.submit(png_of, self._fits_sheet())} if figures else {}
            if figures and solution.tensor_nm:
                drawn["depths.png"] = pool.submit(png_of, depths_sheet(solution))
            files: dict[str, bytes | str] = {
                RECORDS_FILE: self._records.to_bytes(),
                **downloads(solution),
            }
            if solution.tensor_nm:
                files[SCML_FILE] = scml([(solution, None)])
        try:
            _keep_earlier(folder, solution, [*DOWNLOAD_NAMES, SCML_FILE, *_PICTURES, RECORDS_FILE])
            for name, content in files.items():
                write_atomic(folder / name, content)
            # What an earlier run left must not stand beside a solution that it does not show.
            for name in {*DOWNLOAD_NAMES, SCML_FILE, *_PICTURES} - files.keys():
                (folder / name).unlink(missing_ok=True)
            for name, picture in drawn.items():
                write_atomic(folder / name, picture.result())
        except OSError as error:
            raise InputError(f"{folder}: cannot write the result: {error.strerror}") from error
        return folder / SOLUTION_FILE


def _keep_earlier(folder: Path, new: Solution, names: list[str]) -> None:
    if (folder / "version.json").exists() or (folder / "versions").is_dir():
        raise InputError(f"{folder} belongs to a service or a batch; save elsewhere, then publish")
    try:
        old = read_solution(folder / SOLUTION_FILE)
    except InputError:  # there is none, or none that a rerun could have started from
        return
    if old.records_sha256 == new.records_sha256 and old != new:
        kept = next(path for n in count(1) if not (path := folder / f"earlier-{n}").exists())
        for name in (name for name in names if (folder / name).exists()):
            write_atomic(kept / name, (folder / name).read_bytes())
        log.warning("The earlier result of %s is kept in %s.", folder, kept.name)


ResultSource = Result | str | Path


def as_result(source: ResultSource) -> Result:
    return source if isinstance(source, Result) else read_result(source)


def read_result(source: str | Path) -> Result:
    """Read a result that `Result.save`, a command or the service wrote.

    Parameters
    ----------
    source : str or path
        The folder, or its ``solution.json``. The cut records must stand beside it.

    Returns
    -------
    Result
    """
    solution = read_solution(source)
    path = solution_path(source).with_name(RECORDS_FILE)
    if not path.is_file():
        raise InputError(f"{path} is missing; a rerun needs the cut records beside the solution")
    records = read_records(path)
    if records.checksum() != solution.records_sha256:
        raise InputError(f"{path}: these are not the records of the solution beside them")
    return Result(solution, records)
