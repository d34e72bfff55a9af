"""Wind output: beta-distributed on [0, capacity] (4), given by its mean and variance in MW."""

import numpy as np

from eaprice.common.frozen import frozen
from eaprice.model.arrays import Floats, Mask


def within_capacity(wind: Floats, capacity: Floats) -> Floats:
    """Slots × turbines, cut to what each can give. It is copied only if a value must change."""
    is_outside = (wind.min(axis=0) < 0) | (wind.max(axis=0) > capacity)
    return wind.clip(0, capacity) if is_outside.any() else wind


def capped_variance(mean: Floats, std: Floats, capacity: Floats) -> Floats:
    """σ² in MW², capped at μ(capacity − μ), the most that any distribution can have."""
    most = capacity - mean
    most *= mean
    return np.clip(most, 0, std**2, out=most)


@frozen
class WindDistribution:
    """The distribution of each entry of `mean`, ready to draw from."""

    mean: Floats
    capacity: Floats
    smooth: Mask
    all_or_nothing: Mask  # at the variance cap the beta distribution's limit has two points
    alpha: Floats
    beta: Floats

    @classmethod
    def fit(cls, mean: Floats, variance: Floats, capacity: Floats) -> "WindDistribution":
        """Match α and β of (4) to a mean and a variance."""
        capacity = np.broadcast_to(capacity, mean.shape)
        random = variance > 0
        total = np.zeros(mean.shape)  # α + β
        total[random] = (mean * (capacity - mean))[random] / variance[random] - 1
        smooth = total > 1e-9
        alpha = total[smooth] * mean[smooth] / capacity[smooth]
        return cls(mean, capacity, smooth, random & ~smooth, alpha, total[smooth] - alpha)

    def draw(self, rng: "np.random.Generator", draws: int) -> Floats:
        """Independent outputs in MW, with a leading axis of `draws`."""
        output = np.repeat(self.mean[None], draws, axis=0)
        shares = rng.beta(self.alpha, self.beta, (draws, len(self.alpha)))
        output[:, self.smooth] = shares * self.capacity[self.smooth]
        full, mean = self.capacity[self.all_or_nothing], self.mean[self.all_or_nothing]
        at_full_output = rng.random((draws, len(full))) * full < mean
        output[:, self.all_or_nothing] = np.where(at_full_output, full, 0.0)
        return output
