from ._models import PROCESS, Crust, Models, ModelSource, load_model, models_for

__all__ = ["PROCESS", "Crust", "ModelSource", "Models", "load_model", "models_for"]
