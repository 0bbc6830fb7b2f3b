"""Which velocity model and which library an event gets. Internal to mtinv."""

from ._models import (
    PROCESS,
    GreensSource,
    Models,
    ModelSource,
    load_model,
    models_for,
    release_libraries,
)

__all__ = [
    "PROCESS",
    "GreensSource",
    "ModelSource",
    "Models",
    "load_model",
    "models_for",
    "release_libraries",
]
