"""Types that many packages share."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
