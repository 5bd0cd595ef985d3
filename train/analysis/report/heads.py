"""The head from above, nose up: electrodes, scalp patterns and FuRIA's regions."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Arc, Circle, Ellipse

from rolandic.edge.arrays import Floats
from rolandic.edge.model.findings import BrainRegion
from rolandic.train.analysis.report.style import ACCENT, INK, LINE, SOFT, new_axes
from rolandic.train.data.scalp import directions, has_position
from rolandic.train.methods.furia.head import HEAD_RADIUS_M

_LANDMARKS = ("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz", "C4", "T8")
_LANDMARKS_BEHIND = ("P7", "P3", "Pz", "P4", "P8", "O1", "O2")
_RIM_RADIANS = np.radians(84)
_LABELLED_ELECTRODES = 13


def draw_electrodes(channels: Mapping[str, int]) -> Axes:
    """Each electrode with its channel's number."""
    axes = _head(3.6)
    axes.plot(*_flatten([*_LANDMARKS, *_LANDMARKS_BEHIND]).T, ".", color=LINE)
    names = [name for name in channels if has_position(name)]
    is_crowded = len(names) > 16
    for name, place in zip(names, _flatten(names), strict=True):
        axes.add_patch(Circle(place, 0.075 if is_crowded else 0.1, color=ACCENT, zorder=3))
        text = name if is_crowded else f"{name}\n{channels[name]}"
        size = 4.5 if is_crowded else 6.5
        axes.annotate(text, place, ha="center", va="center", color="w", size=size, weight="bold")
    return axes


def draw_pattern(electrodes: Sequence[str], strengths: Floats) -> Axes:
    """Colour fades away from the electrodes, since nothing was measured there."""
    known = [index for index, name in enumerate(electrodes) if has_position(name)]
    if len(known) < len(electrodes) / 2:
        axes = new_axes(2.2, 2.2)
        axes.barh(electrodes[15::-1], strengths[15::-1], color=ACCENT)
        return axes
    axes, names = _head(2.2), [electrodes[index] for index in known]
    places, values = _flatten(names), strengths[known]
    grid = np.stack(np.meshgrid(*[np.linspace(-1, 1, 64)] * 2), axis=-1)
    distances = np.linalg.norm(grid[..., np.newaxis, :] - places, axis=-1)
    weights = 1 / (distances**2 + 0.01) ** 2
    image = axes.imshow(
        weights @ values / weights.sum(axis=-1),
        alpha=np.exp(-((distances.min(axis=-1) / 0.3) ** 4)),
        extent=(-1, 1, -1, 1),
        origin="lower",
        cmap="YlOrRd",
        vmin=0,
        vmax=1.4,  # Short of the darkest red, on which names could not be read.
        interpolation="bilinear",
    )
    image.set_clip_path(axes.patches[-1])
    axes.plot(*places.T, ".", markersize=3, color=INK)
    for index in np.argsort(-values)[: None if len(names) <= _LABELLED_ELECTRODES else 1]:
        axes.annotate(names[index], places[index] + (0, 0.04), ha="center", size=6)
    return axes


def draw_region(region: BrainRegion) -> Axes:
    """From above, and from behind. Grey voxels are significant; red ones carry the weight."""
    memberships = np.array(region.memberships)
    order = np.argsort(memberships)
    x, y, z = np.array(region.voxels_mm)[:, order] / (1000 * HEAD_RADIUS_M)
    axes, behind_y = _head(2.2), -2.15
    axes.add_patch(Arc((0, behind_y), 2, 2, theta1=0, theta2=180, color=SOFT))
    axes.plot([-1, 1], [behind_y] * 2, color=SOFT, linewidth=1)
    weights = memberships[order]
    reds = np.c_[np.tile(to_rgb("#c8312b"), (len(weights), 1)), np.sqrt(weights)]
    for vertical in y, z + behind_y:
        axes.scatter(x, vertical, s=14, marker="s", color=LINE, linewidths=0, rasterized=True)
        axes.scatter(x, vertical, 14 + 22 * weights, reds, linewidths=0, rasterized=True)
    for side, text in (-1, "L"), (1, "R"):
        axes.annotate(text, (1.05 * side, -1.1), ha="center", color=SOFT)
    axes.set_ylim(behind_y - 0.05, 1.15)
    return axes


def _head(size_in: float) -> Axes:
    axes = new_axes(size_in, size_in)
    axes.set(xlim=(-1.15, 1.15), ylim=(-1.15, 1.15), aspect="equal")
    axes.set_autoscale_on(False)
    axes.set_axis_off()
    axes.plot([-0.12, 0, 0.12], [0.995, 1.12, 0.995], color=SOFT, linewidth=1)
    for side in -1, 1:
        axes.add_patch(Ellipse((1.045 * side, 0), 0.09, 0.3, fill=False, color=SOFT))
    axes.add_patch(Circle((0, 0), 1, fill=False, color=SOFT))
    return axes


def _flatten(electrodes: Sequence[str]) -> Floats:
    """Distance from the centre is the angle from the top of the head."""
    x, y, z = directions(electrodes).reshape(-1, 3).T
    radius, angle = np.arccos(z.clip(-1, 1)) / _RIM_RADIANS, np.arctan2(y, x)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
