"""A mixture-density network, with full covariances."""

import numpy as np
import torch
from torch import Tensor, nn

COMPONENTS, WIDTH, BATCH, LEARNING_RATE = 6, 96, 256, 4e-3


class MixtureNetwork(nn.Module):
    def __init__(self, inputs: int, dimension: int) -> None:
        super().__init__()
        self.dimension = dimension
        outputs = COMPONENTS * (1 + 2 * dimension + dimension**2)
        hidden = [m for n in (inputs, WIDTH, WIDTH) for m in (nn.Linear(n, WIDTH), nn.SiLU())]
        self.layers = nn.Sequential(*hidden, nn.Linear(WIDTH, outputs))

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Log weights, means, and a precision factor: diag(exp(logs)) · (I + upper)."""
        p = self.dimension
        raw = self.layers(features).view(len(features), COMPONENTS, -1)
        logits, means, logs, upper = raw.split([1, p, p, p * p], dim=2)
        return logits[..., 0].log_softmax(1), means, logs, upper.unflatten(2, (p, p)).triu(1)

    def loss(self, features: Tensor, targets: Tensor) -> Tensor:
        log_weights, means, logs, upper = self(features)
        offsets = targets[:, None] - means
        scores = (offsets + (upper * offsets[:, :, None]).sum(3)) * logs.exp()
        return -(log_weights + (logs - scores.square() / 2).sum(2)).logsumexp(1).mean()

    @torch.no_grad()
    def mixtures(self, features: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Weights, means, and square roots of the covariances."""
        log_weights, means, logs, upper = self(features)
        roots = torch.linalg.inv(torch.eye(self.dimension) + upper) / logs.exp()[:, :, None]
        return log_weights.exp(), means, roots


def run(
    features: np.ndarray, targets: np.ndarray, observed: np.ndarray, steps: int, seed: int
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The fitted mixture at `observed`; and the weights, means and marginal sds at each row."""
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)  # unused components would slow every step down
    x, y, x0 = (torch.tensor(a, dtype=torch.float32) for a in (features, targets, observed))
    network = MixtureNetwork(x.shape[1], y.shape[1])
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.02, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, LEARNING_RATE, steps, pct_start=0.1)
    for _ in range(steps):
        rows = torch.randint(len(x), (BATCH,))
        optimiser.zero_grad()
        network.loss(x[rows], y[rows]).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 2.0, foreach=True)
        optimiser.step()
        schedule.step()
    parts = [(w, m, roots.norm(dim=3)) for w, m, roots in map(network.mixtures, x.split(5000))]
    at_observed = [part[0].double().numpy() for part in network.mixtures(x0[None])]
    return at_observed, [torch.cat(column).numpy() for column in zip(*parts, strict=True)]
