from .city import BURN as BURN
from .city import Study as Study
from .city import shared as shared
