"""Covariance, LCMV weights and each trial's Morlet power in 32 regions."""

from typing import Any

import mne
import numpy as np
from mne.beamformer import make_lcmv
from mne.time_frequency import tfr_array_morlet

from . import TUNED, Array, Arrays, Peer, difference
from .tuned import lcmv

RATE = 1000.0
FREQUENCIES = [10.0, 20.0, 40.0, 80.0]
CYCLES, STEP, REGIONS = 5, 50, 32


def forward_model(gains: Array) -> tuple[mne.Info, mne.Forward]:
    """MNE's containers for a placeholder geometry, holding our lead field."""
    sources, sensors, _ = gains.shape
    info = mne.create_info(sensors, RATE, "mag")
    info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    for channel in info["chs"]:
        channel["loc"] = np.concatenate([[0.0, 0.0, 0.11], np.eye(3).ravel()])
        channel["coil_type"] = mne.io.constants.FIFF.FIFFV_COIL_POINT_MAGNETOMETER
    points = {"rr": np.full((sources, 3), 0.01), "nn": np.tile([0.0, 0.0, 1.0], (sources, 1))}
    space = mne.setup_volume_source_space(pos=points)
    sphere = mne.make_sphere_model((0.0, 0.0, 0.0), None)
    forward = mne.make_forward_solution(info, None, space, sphere)
    forward["sol"]["data"] = gains.transpose(1, 0, 2).reshape(sensors, -1)
    forward["_orig_sol"] = forward["sol"]["data"].copy()
    return info, forward


def peers(inputs: Arrays) -> list[Peer[Any]]:
    mne.set_log_level("error")
    data = inputs["data"]
    info, forward = forward_model(inputs["lead_field"])
    epochs = mne.EpochsArray(data, info)

    def with_mne() -> Array:
        filters = make_lcmv(
            info,
            forward,
            mne.compute_covariance(epochs),
            pick_ori="max-power",
            weight_norm="unit-noise-gain",
            reduce_rank=True,
        )
        weights = filters["weights"]
        trials = tfr_array_morlet(data, RATE, FREQUENCIES, CYCLES, zero_mean=True, decim=STEP)
        power = []
        # One real product per trial, and no source estimate for each frequency.
        for trial in trials:
            parts = np.ascontiguousarray(trial).reshape(len(trial), -1).view(float)
            squares = np.square(weights @ parts).reshape(REGIONS, -1, *trial.shape[1:], 2)
            power.append(squares.mean(axis=1).sum(axis=-1))
        return np.array(power)

    def with_numpy() -> Array:
        waves = lcmv.waves(data.shape[-1], RATE, FREQUENCIES, CYCLES, STEP)
        power = lcmv.region_power(data, inputs["lead_field"], waves, REGIONS)
        return power.reshape(len(data), REGIONS, len(FREQUENCIES), -1)

    def check(power: Array, ours: Arrays) -> float:
        return difference(np.log(power), np.log(ours["power"]), at_most=1e-6)

    return [Peer("MNE", with_mne, check), Peer("NumPy", with_numpy, check, kind=TUNED)]
