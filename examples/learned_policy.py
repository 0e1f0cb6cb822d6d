"""Train a small power-control policy with NumPy alone, and hold it against the proved ceiling.

python examples/learned_policy.py
"""

import numpy as np

from uavnoma import Scenario, evaluate_batch, network_of, upper_bound

# Four UAVs share one subchannel, and each serves its own user. Cross gains are 20 dB weaker.
OWN = np.eye(4)
SCENARIO = Scenario.from_gains(
    1e-8 * (OWN + 0.01 * (1 - OWN)), objective="global-efficiency", subchannels=1, bandwidth_mhz=5
).replace(users=[{"uav": uav, "min_rate_mbps": 5} for uav in range(4)])
NETWORK = network_of(SCENARIO)


def rayleigh_gains(rng: np.random.Generator, draws: int) -> np.ndarray:
    """[draw, user, uav]"""
    return NETWORK.gain * rng.exponential(size=(draws, *NETWORK.gain.shape))


def policy(weights: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """Each UAV's power, from its own SNR and the interference that its link hears and causes."""
    snr = gain * NETWORK.transmit_budget_w / NETWORK.background_w
    own = snr.diagonal(axis1=1, axis2=2)
    features = np.log1p([own, snr.sum(axis=2) - own, snr.sum(axis=1) - own])
    share = 1 / (1 + np.exp(-np.tensordot(weights[1:], features, 1) - weights[0]))
    return (OWN * (share * NETWORK.transmit_budget_w)[:, None])[..., None]


def reward(weights: np.ndarray, gain: np.ndarray) -> float:
    """The mean objective, less a price on each Mb/s that is short of a minimum rate."""
    batch = evaluate_batch(SCENARIO, policy(weights, gain), gain)
    return np.mean(batch.unconstrained_value - 100 * batch.missed["C5"])


def train(rng: np.random.Generator, rounds: int = 30) -> np.ndarray:
    """The cross-entropy method: draw weights, and refit their distribution to the best fifth."""
    mean, spread = np.zeros(4), np.ones(4)
    for _ in range(rounds):
        gain, candidates = rayleigh_gains(rng, 500), rng.normal(mean, spread, (50, 4))
        best = candidates[np.argsort([reward(weights, gain) for weights in candidates])[-10:]]
        mean, spread = best.mean(axis=0), best.std(axis=0) + 0.02
    return mean


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    trained, unseen = train(rng), rayleigh_gains(rng, 50)
    ceiling = np.mean([upper_bound(SCENARIO.replace(gain=gain)).objective_bound for gain in unseen])
    print(f"Mean ceiling on {len(unseen)} unseen channels: {ceiling:.1f} Mbit/J")
    for name, weights in (("Untrained", np.zeros(4)), ("Trained", trained)):
        batch = evaluate_batch(SCENARIO, policy(weights, unseen), unseen)
        value = np.nan_to_num(batch.objective_value).mean()  # Infeasible counts as 0.
        gap = ceiling / value - 1
        print(f"{name}: {value:.1f} Mbit/J, feasible on {batch.feasible.sum()}, gap {gap:.1%}")
