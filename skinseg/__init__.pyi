from .density._mixture import DirichletMixture as DirichletMixture
from .errors import SkinsegError as SkinsegError
from .errors import SkinsegWarning as SkinsegWarning
from .inference.analysis import Analysis as Analysis
from .inference.detector import Detector as Detector
from .inference.detector import detect as detect
from .inference.faces.finder import Face as Face
from .redaction.api import redact as redact
from .training.api import evaluate as evaluate
from .training.api import train as train
from .training.api import tune as tune
from .training.fitted import FittedModel as FittedModel
from .training.report import Evaluation as Evaluation

__version__: str
