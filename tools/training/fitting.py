"""The optimisation that the networks share."""

import time
from collections.abc import Callable

import torch
from torch import Tensor, nn

# Training is a third quicker in 16 bits on processors that have them, and far slower on others.
HAS_16_BITS = torch.ops.mkldnn._is_mkldnn_bf16_supported()


def fit(network: nn.Module, steps: int, next_loss: Callable[[], Tensor]) -> None:
    """Muon for the inner layers, which learns far more in each step; AdamW for the rest."""
    network.to(memory_format=torch.channels_last).train()
    weights = [weight for weight in network.parameters() if weight.requires_grad]
    matrices = [weight for weight in weights if weight.ndim > 1][1:-1]
    others = [w for w in weights if not any(w is matrix for matrix in matrices)]
    adam = torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=0.0)
    momenta = [torch.zeros_like(matrix) for matrix in matrices]
    started, recent = time.monotonic(), 0.0
    for step in range(1, steps + 1):
        pace = min(step / 50, 1.0, 0.01 + (steps - step) / (0.7 * steps))
        loss = next_loss()
        network.zero_grad()
        loss.backward()
        adam.param_groups[0]["lr"] = 0.004 * pace
        adam.step()
        with torch.no_grad():
            for matrix, momentum in zip(matrices, momenta, strict=True):
                momentum.lerp_(matrix.grad, 0.1)
                update = _orthogonal(matrix.grad.lerp(momentum, 0.9).flatten(1))
                matrix.mul_(1 - 0.0004 * pace).sub_(update.view(matrix.shape), alpha=0.012 * pace)
        recent += (loss.item() - recent) / min(step, 100)
        if step % max(1, steps // 20) == 0:
            name, seconds = type(network).__name__, time.monotonic() - started
            print(f"{name} {step}/{steps}: loss {recent:.4f}, {seconds:.0f} s", flush=True)
    network.eval()


def _orthogonal(matrix: Tensor) -> Tensor:
    """Bring all singular values near 1, by the Newton-Schulz iteration of Jordan's Muon."""
    matrix = (matrix / (matrix.norm() + 1e-12)).to(torch.bfloat16 if HAS_16_BITS else torch.float32)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix.float()
