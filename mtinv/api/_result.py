"""A solution with the cut records that it came from, and their folder."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from mtinv.base import InputError, write_atomic
from mtinv.figures import Scene
from mtinv.formats import summary
from mtinv.records import Records, read_records
from mtinv.solution import RECORDS_FILE, SOLUTION_FILE, Solution, read_solution, solution_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
        from mtinv.api._unused_traces import UnusedTraces
        from mtinv.figures import fits_sheet

        s = self.solution
        return fits_sheet(s, {} if s.tensor_nm else UnusedTraces(s, self._records).traces(s))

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
            It is made if need be. An earlier result in it is replaced.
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
            for name, content in files.items():
                write_atomic(folder / name, content)
            # What an earlier run left must not stand beside a solution that it does not show.
            for name in {*DOWNLOAD_NAMES, SCML_FILE, "fits.png", "depths.png"} - files.keys():
                (folder / name).unlink(missing_ok=True)
            for name, picture in drawn.items():
                write_atomic(folder / name, picture.result())
        except OSError as error:
            raise InputError(f"{folder}: cannot write the result: {error.strerror}") from error
        return folder / SOLUTION_FILE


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
