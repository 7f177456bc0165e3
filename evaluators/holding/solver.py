"""The fixed point of the holding decomposition."""

from __future__ import annotations

import math

import numpy as np

from capopt.evaluators.arrays import NO_LIMIT
from capopt.evaluators.holding.anderson import accelerate
from capopt.evaluators.kernel import kernel


@kernel
def queue(blocking, r, k):
    """P(full) and mean waiting of M/M/c/c+k from Erlang B."""
    if k == 0 or blocking == 0:
        return blocking, 0.0
    if abs(r - 1) * k < 1e-5:
        z = 1 / blocking + k
        return 1 / z, k * (k + 1) / 2 / z
    if r < 1:
        top = r ** float(k)
        g = r * (1 - top) / (1 - r)
        z = 1 / blocking + g
        return top / z, (g - k * top * r) / (1 - r) / z
    s = 1 / r
    low = s ** float(k)
    g = (1 - low) / (1 - s)
    z = low / blocking + g
    return 1 / z, (k * g - (g - 1 - (k - 1) * low) / (1 - s)) / z


@kernel
def solve(c, k, mu, gamma, src, dst, p, start, out, per_route):
    n, m = len(c), len(p)
    flow = np.zeros(n)
    for _ in range(200):
        for j in range(n):
            t = gamma[j]
            for r in range(start[j], start[j + 1]):
                t += p[r] * flow[src[r]]
            flow[j] = min(t, c[j] * mu[j])
    x, step, past = np.zeros(2 * m), np.zeros(2 * m), np.zeros((2, 7, 2 * m))
    widest = 0
    for j in range(n):
        widest = max(widest, c[j])
    offer = np.zeros((m, widest + 2))
    u, w, b, rate, taken = np.zeros(m), np.zeros(m), np.zeros(m), np.zeros(m), np.zeros(m)
    stay, lam = np.zeros(n), np.zeros(n)
    for r in range(m):
        x[r] = math.log(p[r] * flow[src[r]] + 1e-300)
    known, best = 0, np.inf
    for it in range(600):
        for j in range(n):
            stay[j], lam[j] = 1 / mu[j], gamma[j]
        for r in range(m):
            u[r], w[r] = math.exp(x[r]), max(math.expm1(x[m + r]), 0.0) / mu[src[r]]
            stay[src[r]] += w[r]
            lam[dst[r]] += u[r]
        for r in range(m):
            i = src[r]
            load, e = lam[i] * (stay[i] - w[r]), 1.0
            for s in range(1, c[i] + 1):
                e = load * e / (s + load * e)
                offer[r, c[i] - s] = 1 - queue(e, load / s, k[i])[0]
        for j in range(n):
            load, e = lam[j] * stay[j], 1.0
            for s in range(1, c[j] + 1):
                e = load * e / (s + load * e)
            full, waiting = queue(e, load / c[j], k[j])
            below, weight = 1 - full, full
            rows = range(start[j], start[j + 1])
            most = 0
            for r in rows:
                b[r], taken[r], per_route[0, r] = 0.0, 0.0, 0.0
                most += c[src[r]]
            for _ in range(most if k[j] < NO_LIMIT else 0):
                total = 0.0
                for r in rows:
                    q = int(b[r])
                    f = b[r] - q
                    rate[r] = u[r] * ((1 - f) * offer[r, q] + f * offer[r, q + 1]) / offer[r, 0]
                    total += rate[r]
                    taken[r] += weight * rate[r]
                weight *= total * stay[j] / c[j]
                if not weight > 1e-14 * full:
                    break
                full += weight
                for r in rows:
                    b[r] += rate[r] / total
                    per_route[0, r] += weight * b[r]
                if full > 1e100:
                    full, weight, below = full * 1e-100, weight * 1e-100, below * 1e-100
                    for r in rows:
                        taken[r] *= 1e-100
                        per_route[0, r] *= 1e-100
            z = below + full
            out[0, j], out[2, j] = full / z, gamma[j] * below / z
            base = queue(e, load / c[j], k[j])[0]
            out[1, j] = (waiting - k[j] * base) * below / z / (1 - base) + k[j] * full / z
            for r in rows:
                per_route[0, r] /= z
                per_route[1, r] = taken[r] / z
                taken[r] = (taken[r] + u[r] * below) / z
                if k[j] == NO_LIMIT:
                    taken[r] = u[r]
                per_route[1, r] *= p[r] / taken[r]
                out[2, j] += taken[r]
        error = 0.0
        for r in range(m):
            step[r] = math.log((p[r] * out[2, src[r]] + 1e-300) / taken[r])
            step[m + r] = math.log1p(p[r] * per_route[0, r] / taken[r] * mu[src[r]]) - x[m + r]
            error += step[r] ** 2 + step[m + r] ** 2
        if not error > 1e-20:
            return error <= 1e-20
        if error > 4 * best or it < 4 or 100 < it < 400:
            known, best = 0, np.inf
        best = min(best, error)
        accelerate(x, step, past, known, 0.5)
        known += 1
    return False
