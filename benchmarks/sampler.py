"""Time one sweep against the paper's formulas typed literally, and measure a fit's memory.

    python benchmarks/sampler.py

The data are simulated, at the paper's size. Both samplers run on one BLAS thread.
"""

import threading
import time

import numpy as np
import psutil
from scipy.stats import invwishart

import lrmar
from lrmar.model.parallel import one_thread
from lrmar.model.sampler import Sampler, balance

T, K, Q, RANKS = 228, 28, 22, (11, 5)
Array = np.ndarray


def normal(mean: Array, covariance: Array, rng: np.random.Generator) -> Array:
    return mean + np.linalg.cholesky(covariance) @ rng.standard_normal(len(mean))


def literal_half(
    Y: Array, L: Array, Sigma: Array, B: Array, Sigma_B: Array, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Steps 1 to 4 as printed, taking the cheaper form wherever the paper prints two."""
    (size, rank), inv = L.shape, np.linalg.inv
    root, identity = np.linalg.cholesky(inv(Sigma_B)), np.eye(len(Y) - 1)
    y = np.hstack(list(Y[1:])) @ np.kron(identity, root)
    x = np.hstack(list(Y[:-1])) @ np.kron(identity, B.T @ root)
    V = inv(np.eye(rank * size) / 10 + np.kron(x @ x.T, L.T @ inv(Sigma) @ L))
    Z = normal(V @ (L.T @ inv(Sigma) @ y @ x.T).ravel("F"), V, rng).reshape(rank, size, order="F")
    V = inv(np.kron(Z @ x @ x.T @ Z.T, inv(Sigma)))
    L = normal(V @ (inv(Sigma) @ y @ x.T @ Z.T).ravel("F"), V, rng).reshape(size, rank, order="F")
    L, R = np.linalg.qr(L)
    A = L @ R @ Z
    residuals = y - A @ x
    scale = 2 * np.eye(size) + residuals @ residuals.T
    return A, L, invwishart.rvs(2 + y.shape[1], scale, random_state=rng)


def literal_sweeps(Y: Array, sweeps: int, rng: np.random.Generator) -> None:
    L_A, L_B = np.eye(K, RANKS[0]), np.eye(Q, RANKS[1])
    B, Sigma_A, Sigma_B = np.eye(Q), np.eye(K), np.eye(Q)
    for _ in range(sweeps):
        A, L_A, Sigma_A = literal_half(Y, L_A, Sigma_A, B, Sigma_B, rng)
        B, L_B, Sigma_B = literal_half(Y.mT, L_B, Sigma_B, A, Sigma_A, rng)
        B, s = B / balance(A, B), balance(Sigma_A, Sigma_B)
        Sigma_A, Sigma_B = Sigma_A * s, Sigma_B / s


def fit_cost(counts: object) -> tuple[float, float]:
    """Return the seconds and the peak resident bytes, workers included, of a default fit."""
    peak, me, done = 0, psutil.Process(), threading.Event()

    def watch() -> None:
        nonlocal peak
        while not done.wait(0.05):
            peak = max(peak, sum(p.memory_info().rss for p in [me, *me.children(recursive=True)]))

    watcher = threading.Thread(target=watch)
    watcher.start()
    began = time.perf_counter()
    lrmar.fit(counts, lrmar.Model(RANKS), progress=False)
    seconds = time.perf_counter() - began
    done.set()
    watcher.join()
    return seconds, peak


def main() -> None:
    simulation = lrmar.simulate(T, K, Q, RANKS)
    Y, rng = simulation.departures.values, np.random.default_rng(0)
    literal, fast = [], []
    with one_thread():
        sampler = Sampler(Y, lrmar.Model(RANKS))
        state = sampler.start(rng)
        # Alternate the two, so that both meet the same load on the machine.
        for _ in range(8):
            began = time.perf_counter()
            literal_sweeps(Y, 1, rng)
            literal.append(time.perf_counter() - began)
            began = time.perf_counter()
            state, _, _ = sampler.run(state, 500)
            fast.append((time.perf_counter() - began) / 500)
    slow, quick = np.median(literal), np.median(fast)
    print(f"Literal formulas  {slow * 1e3:8.0f} ms a sweep")
    print(f"lrmar             {quick * 1e3:8.2f} ms a sweep, {4000 * quick:.1f} s for 4,000")
    print(f"Speed-up          {slow / quick:8.0f} times")
    seconds, peak = fit_cost(simulation.counts)
    print(f"Four chains of 1,000 + 3,000 sweeps: {seconds:.1f} s, peak memory {peak / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
