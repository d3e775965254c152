"""A known motion, as a sensor would log it."""
import numpy as np
from scipy.spatial.transform import Rotation

NOISE = 1e-3


def rms(errors):
    return np.sqrt(np.sum(np.square(errors)) / len(errors))


def noisy_log(rows):
    """At 100 Hz: the times, the true and the logged rotations, and the true angular velocity in the body's axes."""
    t = np.arange(rows) / 100
    yaw, pitch, roll = 0.8 * t + np.sin(t / 2), 0.4 * np.sin(1.3 * t), 0.2 * np.sin(3 * t)
    d_yaw, d_pitch, d_roll = 0.8 + np.cos(t / 2) / 2, 0.52 * np.cos(1.3 * t), 0.6 * np.cos(3 * t)
    truth = Rotation.from_euler("ZYX", np.c_[yaw, pitch, roll])
    velocity = np.c_[d_roll - d_yaw * np.sin(pitch),
                     d_pitch * np.cos(roll) + d_yaw * np.cos(pitch) * np.sin(roll),
                     d_yaw * np.cos(pitch) * np.cos(roll) - d_pitch * np.sin(roll)]
    return t, truth, truth * Rotation.from_rotvec(np.random.default_rng(0).normal(0, NOISE, (rows, 3))), velocity
