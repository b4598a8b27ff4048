"""Float64 versions of the kernels, written to read like the papers."""

import numpy as np


def hermitian(matrices):
    return matrices.conj().swapaxes(-1, -2)


def fasst_e_step(rx, v, mixing, noise):
    """FASST 16, 21 to 25 and 29. `rx` is (f, n, I, I); `mixing` is a list of (f, I, rank)."""
    a = np.concatenate(mixing, axis=2)[:, None]
    owner = np.repeat(np.arange(len(mixing)), [m.shape[2] for m in mixing])
    sigma_s = np.moveaxis(v[owner], 0, -1)[..., None] * np.eye(len(owner))
    sigma_x = a @ sigma_s @ hermitian(a) + noise[:, None, None, None] * np.eye(rx.shape[-1])
    omega = sigma_s @ hermitian(a) @ np.linalg.inv(sigma_x)
    rxs = rx @ hermitian(omega)
    rs = omega @ rx @ hermitian(omega) + (np.eye(len(owner)) - omega @ a) @ sigma_s
    diagonal = np.einsum("fnrr->rfn", rs).real
    xi = np.stack([diagonal[owner == j].mean(0) for j in range(len(mixing))])
    cost = np.einsum("fnii->fn", np.linalg.solve(sigma_x, rx)).real + np.linalg.slogdet(sigma_x)[1]
    return rxs, rs, xi, cost.mean()


def beta_divergence(x, y, beta):
    if beta == 0:
        return np.mean(x / y - np.log(x / y) - 1)
    if beta == 1:
        return np.mean(x * np.log(x / y) - x + y)
    terms = x**beta + (beta - 1) * y**beta - beta * x * y ** (beta - 1)
    return np.mean(terms) / (beta * (beta - 1))


def nmf_step(x, w, h, beta):
    gamma = 1 / (2 - beta) if beta < 1 else 1 if beta <= 2 else 1 / (beta - 1)
    w = w * ((x * (w @ h) ** (beta - 2)) @ h.T / ((w @ h) ** (beta - 1) @ h.T)) ** gamma
    h = h * (w.T @ (x * (w @ h) ** (beta - 2)) / (w.T @ (w @ h) ** (beta - 1))) ** gamma
    return w, h


def angular_mixture(z, masks, iterations, prior=None):
    """EM for complex angular Gaussians at one frequency. `z` is (n, I, I), of unit trace."""
    channels = z.shape[-1]
    distance = np.ones_like(masks)
    for _ in range(iterations):
        shapes = np.einsum("jn,nab->jab", masks / distance, z)
        shapes += 1e-4 * np.einsum("jii->j", shapes)[:, None, None] * np.eye(channels)
        distance = np.einsum("jab,nba->jn", np.linalg.inv(shapes), z).real
        weights = masks.mean(1, keepdims=True) if prior is None else prior
        masks = weights / (np.linalg.det(shapes).real[:, None] * distance**channels)
        masks /= masks.sum(0)
    return masks


def nmf2d(h, w, gains):
    """Woo 4, with Al Tmeme's channel gains (2.27); the channels lie one above the other."""
    bins, frames = w.shape[1], h.shape[2]
    v = np.zeros((len(gains), bins, frames))
    for tau, phi in np.ndindex(min(len(w), frames), min(len(h), bins)):
        v[:, phi:, tau:] += (w[tau, : bins - phi] * gains[:, None]) @ h[phi, :, : frames - tau]
    return v.reshape(-1, frames)


def plca_step(p_f_given_t, p_f_given_z, p_z_given_t):
    """EM for the weights of PLCA, through the posterior of each latent component."""
    joint = p_f_given_z[:, :, None] * p_z_given_t
    counts = (p_f_given_t[:, None] * joint / joint.sum(1, keepdims=True)).sum(0)
    return counts / counts.sum(0)


def cmf(x, b, w, phases, iterations, sparsity):
    """King 2.26 to 2.31 for one frame, with rho = 1. `b` and `phases` are (basis, frequency)."""
    for _ in range(iterations):
        size = w[:, None] * b
        beta = size / size.sum(0)
        parts = size * phases + beta * (x - (size * phases).sum(0))
        phases = parts / np.abs(parts)
        w = (b * np.abs(parts) / beta).sum(1) / ((b**2 / beta).sum(1) + sparsity / w)
    return w, phases
