from ._libraries import PROCESS, release_libraries
from ._models import GreensSource, Models, models_for
from ._reading import ModelSource, load_model

__all__ = [
    "PROCESS",
    "GreensSource",
    "ModelSource",
    "Models",
    "load_model",
    "models_for",
    "release_libraries",
]
