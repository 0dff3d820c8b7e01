"""SMOTE and 30 unshrunk discriminants on half the features each, over 20 holdout splits."""

from functools import partial

import numpy as np
from imblearn.over_sampling import SMOTE
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import BaggingClassifier
from sklearn.metrics import balanced_accuracy_score, roc_auc_score

from . import TUNED, Array, Arrays, Peer, difference
from .tuned import subspace_lda


def peers(inputs: Arrays) -> list[Peer[list[Array]]]:
    features, labels, splits = inputs["features"], inputs["labels"] > 0, inputs["tested"] > 0

    def with_scikit_learn(solver: str) -> list[Array]:
        random, posteriors = np.random.RandomState(0), []
        for test in splits:
            learner = LinearDiscriminantAnalysis(solver=solver)
            model = BaggingClassifier(
                learner, 30, max_features=0.5, bootstrap=False, random_state=random
            )
            model.fit(*SMOTE(random_state=random).fit_resample(features[~test], labels[~test]))
            posteriors.append(model.predict_proba(features[test])[:, 1])
        return posteriors

    def with_numpy() -> list[Array]:
        random = np.random.default_rng(0)
        return [
            subspace_lda.posteriors(features, labels, test, random, is_shrunk=False)
            for test in splits
        ]

    def check(posteriors: list[Array], ours: Arrays) -> float:
        scores = [
            (roc_auc_score(labels[test], p), balanced_accuracy_score(labels[test], p > 0.5))
            for test, p in zip(splits, posteriors, strict=True)
        ]
        # The splits are the same, but each side draws its own synthetic trials and subspaces.
        expected = [ours["auc"], ours["balanced_accuracy"]]
        return difference(np.mean(scores, axis=0), expected, at_most=0.03)

    return [
        Peer("scikit-learn svd", partial(with_scikit_learn, "svd"), check),
        Peer("scikit-learn lsqr", partial(with_scikit_learn, "lsqr"), check),
        Peer("NumPy", with_numpy, check, kind=TUNED),
    ]
