"""One time step of flow in time by sparse factorisations, for a uniform torus without a stress."""

from pathlib import Path

import beamfrac
import numpy as np
import scipy.sparse as sp

from .bench import BenchmarkError, execute

JUMP, NOISE, MOST_ROUNDS = 0.01, 1e-9, 30


class DirectStep:
    """Takes a run's last step again, from the fields of the two before, which broke nothing."""

    def __init__(self, run: beamfrac.Run, peer: Path, scratch: Path) -> None:
        self.run, self.peer, self.scratch = run, peer, scratch
        self.seconds: list[float] = []
        """Of each factorisation, with its solve."""
        self.flow, (a, b, c) = run.input["flow"], (run.input["beams"][name] for name in "abc")
        index = np.arange(np.prod(run.size)).reshape(run.size[::-1])
        same = sp.identity(index.size, format="csr")
        ahead, behind = (
            [same[np.roll(index, way, axis).ravel()] for axis in (1, 0)] for way in (-1, 1)
        )
        (dx, dy), (mx, my) = [to - same for to in ahead], [(to + same) / 2 for to in ahead]
        stretch = sp.bmat([[dx, None, 0 * dx], [None, dy, None]], format="csr")
        shear = sp.bmat([[None, dx, -mx], [-dy, None, -my]], format="csr")
        bend = sp.bmat([[0 * dx, 0 * dx, dx], [None, None, dy]], format="csr")
        places = (run.breaks[name] for name in ("orientation", "j", "i"))
        self.cut = np.ravel_multi_index(tuple(places), (2, *index.shape))
        intact = sp.diags(1.0 - np.isin(np.arange(2 * index.size), self.cut))
        solid = stretch.T @ stretch / a + shear.T @ intact @ shear / (b + c / 12)
        solid += bend.T @ intact @ bend / c
        # The first site is tied down, and so is the turn of a lone one.
        ties = 1.0 * (solid.diagonal() == 0)
        ties[[0, index.size]] = 1

        drop = sp.vstack([to - same for to in behind[::-1]], format="csr")
        is_porous, on_rim = run.model == "permeable", np.append(index[-1], index[:, -1])
        self.cells = np.setdiff1d(index, on_rim) if is_porous else np.unique(drop[self.cut].indices)
        self.drop = drop[:, self.cells]
        self.mean, biot = abs(self.drop) / 2, is_porous * self.flow["biot"]
        self.permeability = is_porous * run.input["permeability"]["mean"]
        jump = self.drop[self.drop.getnnz(1) == 2] if is_porous else self.drop[self.cut]
        stored = JUMP * a * jump.T @ jump + self.flow["storage"] * sp.identity(len(self.cells))
        opening, swelling = -stretch[self.cut] / a, -biot * self.mean.T @ stretch
        faces = (biot - 1) * self.mean[self.cut].T
        self.matrix = sp.bmat(
            [
                [solid + sp.diags(ties), opening.T, swelling.T],
                [opening, sp.identity(len(self.cut)) / a, faces.T],
                [swelling, faces, -stored],
            ],
            format="csr",
        )
        self.first = 3 * index.size + len(self.cut)
        self.apertures = slice(3 * index.size, self.first)

    def state(self, step: int) -> np.ndarray:
        motion = np.moveaxis(self.run.field("displacement", step), -1, 0)[:2]
        names = ("rotation", "crack/aperture", "pressure")
        turn, apertures, pressure = (self.run.field(name, step).ravel() for name in names)
        return np.concatenate([motion.ravel(), turn, apertures, pressure[self.cells]])

    def error(self) -> float:
        """The largest gap between its pressures and the run's, over the largest pressure."""
        steps, times = len(self.run.steps["time"]), self.run.steps["time"]
        before, now = self.state(steps - 2), self.state(steps - 1)
        # BDF2 is a shorter step of backward Euler, from a state that has gone on a little.
        ratio = (times[-1] - times[-2]) / (times[-2] - times[-3])
        dt = (times[-1] - times[-2]) * (1 + ratio) / (1 + 2 * ratio)
        start, state = (now + by * (now - before) for by in (ratio**2 / (1 + 2 * ratio), ratio))
        well = self.mean[self.cut[self.run.breaks["step"] == 0]].mean(axis=0).A1
        load = np.zeros(len(state))
        load[self.first :] = (self.matrix @ start)[self.first :]
        load[self.first :] -= dt * self.run.input["injection"]["rate"] * well
        for _ in range(2):
            state = self.take_try(state[self.apertures], dt, load)
        ours = self.state(steps)[self.first :]
        return float(np.abs(state[self.first :] - ours).max() / np.abs(ours).max())

    def take_try(self, apertures: np.ndarray, dt: float, load: np.ndarray) -> np.ndarray:
        faces = self.mean[self.cut]
        smooth = np.maximum(faces @ (faces.T @ apertures), self.flow["least_aperture"])
        transfer = np.full(self.drop.shape[0], dt * self.permeability)
        transfer[self.cut] += dt * smooth**3 / (12 * self.flow["viscosity"])
        flow = self.drop.T @ sp.diags(transfer) @ self.drop
        matrix = self.matrix - sp.block_diag([sp.csr_matrix((self.first, self.first)), flow])
        is_free = np.ones(len(load), bool)
        is_open = is_free[self.apertures]
        is_open[:] = apertures > 0
        for _ in range(MOST_ROUNDS):
            state = np.zeros(len(load))
            state[is_free] = self.solve(matrix[is_free][:, is_free], load[is_free])
            slack = np.where(is_open, state[self.apertures], (matrix @ state)[self.apertures])
            is_wrong = slack < -NOISE * np.abs(state[self.first :]).max()
            if not is_wrong.any():
                return state
            is_open ^= is_wrong
        raise BenchmarkError("the contacts of the direct step do not settle")

    def solve(self, matrix: sp.csr_matrix, load: np.ndarray) -> np.ndarray:
        matrix.eliminate_zeros()
        lower, system, solution = (
            sp.tril(matrix),
            self.scratch / "system",
            self.scratch / "solution",
        )
        numbers = np.concatenate([[len(load), lower.nnz], lower.row + 1, lower.col + 1])
        system.write_bytes(
            numbers.astype(np.intc).tobytes() + lower.data.tobytes() + load.tobytes()
        )
        self.seconds.append(float(execute(self.peer, system, solution).stdout))
        return np.fromfile(solution)
