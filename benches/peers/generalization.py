"""Temporal generalisation of z-scoring, PCA and ridge regression, on ten consecutive folds."""

import numpy as np
from mne.decoding import GeneralizingEstimator
from sklearn.decomposition import PCA
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from . import TUNED, Array, Arrays, Peer, difference
from .tuned.generalization import predictions


def peers(inputs: Arrays) -> list[Peer[Array]]:
    steps = make_pipeline(StandardScaler(), PCA(0.8, svd_solver="full"), Ridge(1.0))
    model = GeneralizingEstimator(steps, verbose=False)

    def with_mne() -> Array:
        return np.asarray(cross_val_predict(model, inputs["x"], inputs["y"], cv=KFold(10)))

    def check(theirs: Array, ours: Arrays) -> float:
        return difference(theirs, ours["predictions"], at_most=1e-6)

    def with_numpy() -> Array:
        return predictions(inputs["x"], inputs["y"], folds=10)

    return [Peer("MNE", with_mne, check), Peer("NumPy", with_numpy, check, kind=TUNED)]
