"""The equations in plain matrix form, with no regard for speed: what the compiled filters must equal.

Phases are in ns and time is in epochs, so that the matrices are well scaled. Every clock has three states;
those of a steered clock's frequency and drift are zero, with no variance.
"""

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse.csgraph import minimum_spanning_tree

NS = 1e-9
F_CLOCK = np.array([[1, 1, 0.5], [0, 1, 1], [0, 0, 1]])  # Eq. 4


def state_units(count, tau):
    return np.tile([NS, NS / tau, NS / tau**2], count)


def scaled_noise(q, tau):
    return q * np.array([1, tau, tau**3, tau**5]) / NS**2


def process_noise(q, steered):
    """Eq. 5."""
    blocks = []
    for (_, q1, q2, q3), phase_only in zip(q, steered, strict=True):
        block = np.array(
            [
                [q1 + q2 / 3 + q3 / 20, q2 / 2 + q3 / 8, q3 / 6],
                [q2 / 2 + q3 / 8, q2 + q3 / 3, q3 / 2],
                [q3 / 6, q3 / 2, q3],
            ]
        )
        blocks.append(np.diag([block[0, 0], 0, 0]) if phase_only else block)
    return block_diag(*blocks)


def capped(weights, cap=0.7):
    weights = weights / weights.sum()
    if weights.max() > cap:
        return np.where(weights > cap, cap, weights * (1 - cap) / (1 - weights.max()))
    return weights


def weights_of(variances):
    """Eq. 12 by (state, clock), from the diagonal of Q."""
    inverse = np.divide(1, variances, out=np.zeros(len(variances)), where=variances > 0)
    return np.array([capped(inverse[state::3]) for state in range(3)])


def constraint_rows(weights):
    """H_const of Eq. 8."""
    rows = np.zeros((3, weights.size))
    for state in range(3):
        rows[state, state::3] = weights[state]
    return rows


def joseph(X, P, H, Y, R):
    """Eq. 9."""
    K = P @ H.T @ np.linalg.inv(H @ P @ H.T + R)
    A = np.eye(len(X)) - K @ H
    return X + K @ Y, A @ P @ A.T + K @ R @ K.T


def least_residual_pairs(z, X, P, q0):
    """The independent differences with the smallest N_ij of Eq. 11."""
    residual, variance = z - X[::3], np.diag(P)[::3] + q0
    N = np.abs(residual[:, None] - residual) / np.sqrt(variance[:, None] + variance)
    return minimum_spanning_tree(np.triu(1 + N, 1)).nonzero()


def pairs_with_first(z, X, P, q0):
    return np.arange(1, len(z)), np.zeros(len(z) - 1, int)


def coupled_filter(algorithm, values, X, P, q, steered, choose=pairs_with_first):
    """CC against the values' reference at each epoch, and the last X and P."""
    count, q0 = len(q), q[:, 0]
    F, Q = np.kron(np.eye(count), F_CLOCK), process_noise(q, steered)
    phases, corrected = np.eye(3 * count)[::3], (1 / q0) / (1 / q0).sum()
    H_const = constraint_rows(weights_of(np.diag(Q)))
    corrected = H_const[0, ::3] if algorithm == "paper" else corrected
    timescale = np.empty(len(values))
    for epoch, z in enumerate(values):
        X, P = F @ X, F @ P @ F.T + Q  # Eq. 3
        i, j = choose(z, X, P, q0)
        H, Z = phases[i] - phases[j], z[i] - z[j]
        R = H[:, ::3] @ np.diag(q0) @ H[:, ::3].T
        if algorithm in ("paper", "igs"):
            H, Z = np.vstack([H, H_const]), np.concatenate([Z, H_const @ X])  # Eqs. 7, 8
            if algorithm == "paper":
                R = np.diag(np.concatenate([q0[i] + q0[j], H_const @ np.diag(P)]))  # Eq. 10
            else:
                R = block_diag(R, np.zeros((3, 3)))
        X, P = joseph(X, P, H, Z - H @ X, R)  # Eqs. 6, 9
        if algorithm == "greenhall":
            T = np.eye(3 * count) - np.outer(phases.sum(axis=0), corrected @ phases)
            P = T @ P @ T.T
        timescale[epoch] = corrected @ (z - X[::3])
    return timescale, X, P


def excess_over_days(state, steered, age):
    """Each clock's variance at 5e4 s over that of its white frequency noise, from the learnt noises."""
    q, proven = state.clocks_q.values, (state.clocks_fit - state.clocks_fit_sigma).values.clip(0)
    walk = np.where(steered, proven[:, 2], q[:, 2]) * 5e4**2 / (3 * q[:, 1])
    return state.clocks_excess.values + walk + ~steered * 7 / (1 + age / 3e5) ** 2


def robust_epoch(z, X, P, wander, q, steered, learnt, tau):
    """One quiet epoch of the default algorithm: CC against the reference, weights, and new X, P and wander.

    `learnt` holds what the filter has found out about each clock, by the names in its state.
    """
    count = len(z)
    F, H, R = np.kron(np.eye(count), F_CLOCK), np.eye(3 * count)[::3], np.diag(q[:, 0])
    Q = process_noise(q, steered)
    X, P = F @ X, F @ P @ F.T + Q
    S = H @ P @ H.T + R
    datum = np.average(z - H @ X, weights=1 / (np.diag(S) * learnt["misfit"]))
    K = P @ H.T @ np.linalg.inv(S)
    updated, P = joseph(X, P, H, z - datum - H @ X, R)
    correction = (updated - X).reshape(count, 3).T
    variances = np.maximum(np.diag(Q), np.diag(K @ S @ K.T)).reshape(count, 3).T * np.maximum(
        learnt["misfit"] / 1.5, 1
    )
    variances[2] = np.diag(P)[2::3] * np.maximum(learnt["misfit"] / 1.5, 1) / learnt["drift_say"]
    w_phase, w_frequency, w_drift = weights_of(variances.T.ravel())
    wander = wander + (correction[0] - wander) * tau / np.array([[2e3], [1e4]])
    w_hours, w_days = (capped(1 / (variances[0] * learnt[name])) for name in ("excess", "excess_over_days"))
    slow = (w_hours - w_phase) @ wander[0] + (w_days - w_hours) @ wander[1]
    move = np.array([w_phase @ correction[0] + slow, w_frequency @ correction[1], 0])
    if steered.any():
        move[1] *= 1 - w_phase[steered].sum() ** -0.5
        departure = np.average((updated[::3] - learnt["anchor"] / NS)[steered], weights=w_phase[steered])
        move[0] += np.clip(departure * tau / 864000, -2e-15 * tau / NS, 2e-15 * tau / NS)
    else:
        move[2] = w_drift @ updated[2::3]
    moves = np.where(steered[:, None], [move[0], 0, 0], move)
    return datum + move[0], w_phase, updated - moves.ravel(), P, wander
