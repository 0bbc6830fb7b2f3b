"""A velocity model, from its name, its file or its library."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import distribution
from pathlib import Path

import greens
from greens import GreensError, VelocityModel
from mtinv.base import InputError, stamp
from mtinv.earth._libraries import library_file
from mtinv.settings import CONFIGS, MODEL_NAMES

ModelSource = str | Path | VelocityModel
_HDF5_MARK = b"\x89HDF"
_IN_OBSPY = {"ak135": "ak135.tvel", "iasp91": "iasp91.tvel", "prem": "prem.nd"}


@contextmanager
def as_input_errors() -> Iterator[None]:
    try:
        yield
    except GreensError as error:
        raise InputError(str(error)) from None


def is_library(source: ModelSource) -> bool:
    if isinstance(source, VelocityModel) or not Path(source).is_file():
        return False
    with Path(source).open("rb") as file:
        return file.read(4) == _HDF5_MARK or Path(source).suffix.lower() in (".h5", ".hdf5")


def load_model(source: ModelSource) -> VelocityModel:
    """Read a velocity model.

    Parameters
    ----------
    source : str, path or greens.VelocityModel
        ``"iberia"``, ``"canarias"``, ``"ak135"``, ``"iasp91"``, ``"prem"``, a model file, or a
        library.

    Returns
    -------
    greens.VelocityModel

    Examples
    --------
    >>> load_model("iberia").tops_km.tolist()
    [0.0, 11.0, 24.0, 31.0]
    """
    if isinstance(source, VelocityModel):
        return source
    with as_input_errors():
        if is_name(source):
            return greens.read_model(_file_of(str(source).lower()))
        path = Path(source).expanduser()
        if not path.is_file():
            raise InputError(f"{source}: neither a model file nor one of {', '.join(MODEL_NAMES)}")
        return (
            library_file(path, stamp(path)).model if is_library(path) else greens.read_model(path)
        )


def _file_of(name: str) -> Path:
    """The global models are ObsPy's own files, which are found without loading ObsPy."""
    if name not in _IN_OBSPY:
        return CONFIGS / f"{name}.txt"
    return Path(str(distribution("obspy").locate_file(f"obspy/taup/data/{_IN_OBSPY[name]}")))


def is_name(source: ModelSource) -> bool:
    return isinstance(source, str) and source.lower() in MODEL_NAMES
