"""Least squares with CR2 errors, written with a matrix for every cluster."""

import numpy as np


def cr2(x, y, clusters, contrast):
    """The coefficients, their covariance, and Satterthwaite's degrees of freedom of a contrast."""
    bread = np.linalg.inv(x.T @ x)
    residual = np.eye(len(x)) - x @ bread @ x.T
    terms, rows = [], []
    for cluster in np.unique(clusters):
        own = np.asarray(clusters == cluster)
        values, vectors = np.linalg.eigh(residual[np.ix_(own, own)])
        transfer = bread @ x[own].T @ (vectors / np.sqrt(values)) @ vectors.T @ residual[own]
        terms.append(transfer @ y)
        rows.append(contrast @ transfer)
    omega = np.array(rows) @ np.array(rows).T
    return bread @ x.T @ y, np.array(terms).T @ terms, np.trace(omega) ** 2 / (omega**2).sum()
