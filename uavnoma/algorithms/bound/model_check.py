"""Refuse to prove anything about a model that has been edited away from the proof's own forms."""

import numpy as np

from uavnoma.algorithms.bound.decomposition import efficiency_of, rate_nats
from uavnoma.errors import UavnomaError
from uavnoma.model.network import Network
from uavnoma.model.objective import ENERGY_EFFICIENCY

_SINRS = np.logspace(-6, 9, 31)


def require_same_model(network: Network) -> None:
    """Compare the rate function and the objective with the proof's, at a spread of values."""
    proof_mbps = [network.mbps_per_nat * rate_nats(1.0, 0.0, sinr) for sinr in _SINRS]
    rates_mbps = np.arange(network.users, dtype=np.float64) + 2
    powers_w = np.arange(network.uavs, dtype=np.float64) + 3
    efficiency = efficiency_of(network, rates_mbps.min() / powers_w.max())
    for name, in_model, in_proof in (
        ("rate function", network.rate_mbps(_SINRS), np.array(proof_mbps)),
        ("objective", ENERGY_EFFICIENCY.value(rates_mbps, powers_w), efficiency),
    ):
        if not np.allclose(in_model, in_proof, rtol=1e-9, atol=0):
            raise UavnomaError(
                f"the model's {name} is not the one that the ceiling's proof assumes, so no "
                "ceiling can be proved; solve without one"
            )
