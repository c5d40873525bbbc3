"""Training the residual network in PyTorch."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn

from cuffless.models.windows.learner import blocks, standardised
from cuffless.models.windows.network_weights import Convolution, NetworkWeights

_STEM_TAPS, _STEM_STRIDE, _TAPS = 9, 4, 5


class Schedule(NamedTuple):
    """As the arguments of `ResNet`."""

    widths: Sequence[int]
    epochs: int
    patience: int
    batch_size: int
    learning_rate: float
    device: str | None
    random_state: int


class Network(nn.Module):
    def __init__(self, channels: int, widths: Sequence[int]) -> None:
        super().__init__()
        self.stem = _layer(channels, widths[0], _STEM_TAPS, _STEM_STRIDE)
        self.blocks = nn.ModuleList(
            nn.ModuleList(
                [
                    _layer(inputs, outputs, _TAPS, 2),
                    _layer(outputs, outputs, _TAPS, 1),
                    _layer(inputs, outputs, 1, 2),
                ]
            )
            for inputs, outputs in pairwise(widths)
        )
        self.head = nn.Linear(widths[-1], 1)

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        values = self.stem(windows).relu()
        for first, second, shortcut in self.blocks:
            values = (second(first(values).relu()) + shortcut(values)).relu()
        return self.head(values.mean(dim=2))[:, 0]

    def as_arrays(self, mean: float, sd: float) -> NetworkWeights:
        """The network learns standardised pressures, which `mean` and `sd` turn back into mmHg."""
        slopes, intercept = sd * _array(self.head.weight)[0], mean + sd * self.head.bias.item()
        return NetworkWeights(
            _folded(self.stem), [list(map(_folded, block)) for block in self.blocks], slopes, intercept
        )


def train(
    settings: Schedule, windows: NDArray, pressures: NDArray, rows: NDArray, held_out: NDArray
) -> tuple[NetworkWeights, dict[str, list[float]]]:
    """The weights of the best epoch, and each epoch's MAE in mmHg."""
    device = torch.device(settings.device or ("cuda" if torch.cuda.is_available() else "cpu"))
    mean, sd = float(pressures[rows].mean()), float(pressures[rows].std()) or 1.0
    targets = torch.from_numpy((pressures - mean) / sd).to(device)
    generator = np.random.default_rng(settings.random_state)

    def tensor(batch: NDArray) -> torch.Tensor:
        return torch.from_numpy(standardised(np.asarray(batch, np.float32))).to(device)

    threads, training, checked = torch.get_num_threads(), list[float](), list[float]()
    torch.set_num_threads(1)  # The work fans out over folds, and sums keep their order.
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(settings.random_state)
            network = Network(windows.shape[1], settings.widths).to(device)
        optimiser = torch.optim.AdamW(network.parameters(), settings.learning_rate, foreach=True)
        while len(checked) < settings.epochs and (
            not checked or len(checked) - np.argmin(checked) <= settings.patience
        ):
            network.train()
            losses = []
            for batch in np.array_split(
                generator.permutation(rows), max(1, len(rows) // settings.batch_size)
            ):
                optimiser.zero_grad()
                loss = nn.functional.l1_loss(network(tensor(windows[batch])), targets[batch])
                loss.backward()
                optimiser.step()
                losses.append(loss.item())
            network.eval()
            with torch.no_grad():
                estimates = torch.cat([network(tensor(block)) for block in blocks(windows[held_out])])
            training.append(sd * float(np.mean(losses)))
            checked.append(sd * (estimates - targets[held_out]).abs().mean().item())
            if np.argmin(checked) == len(checked) - 1:
                best = network.as_arrays(mean, sd)
    finally:
        torch.set_num_threads(threads)
    return best, {"training_mae": training, "held_out_mae": checked}


def _layer(inputs: int, outputs: int, taps: int, stride: int) -> nn.Sequential:
    return nn.Sequential(
        nn.Conv1d(inputs, outputs, taps, stride, taps // 2, bias=False), nn.BatchNorm1d(outputs)
    )


def _folded(layer: nn.Sequential) -> Convolution:
    convolution, norm = layer
    gain = _array(norm.weight) / np.sqrt(_array(norm.running_var) + norm.eps)
    bias = _array(norm.bias) - gain * _array(norm.running_mean)
    return Convolution(_array(convolution.weight) * gain[:, None, None], bias, convolution.stride[0])


def _array(tensor: torch.Tensor) -> NDArray:
    return tensor.detach().cpu().numpy()
