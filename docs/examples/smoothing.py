import numpy as np
from scipy import stats


class Ewma:
    def __init__(self, decay: float) -> None:
        self.decay = decay

    def fit(self, x: np.ndarray, v: np.ndarray | None) -> dict:
        return {"mean": np.nanmean(x)}

    def forecast(self, parameters: dict, x: np.ndarray, v: np.ndarray | None, steps: int) -> dict:
        squares = (x[~np.isnan(x)] - parameters["mean"]) ** 2
        variance = np.average(squares[::-1], weights=self.decay ** np.arange(len(squares)))
        return {"variance": variance, "distribution": stats.norm(parameters["mean"], np.sqrt(variance))}
