"""Refuse to prove anything about a model that has been edited away from the proof's own forms."""

import numpy as np

from uavnoma.algorithms.bound.decomposition import mbps_per_nat_of, rate_nats
from uavnoma.algorithms.bound.ratio import ratio_of
from uavnoma.errors import UavnomaError
from uavnoma.model.network import Network

_SINRS = np.logspace(-6, 9, 61)


def require_same_model(network: Network) -> None:
    """Compare the rate function and the objective with the proof's, at a spread of values."""
    model_mbps = network.rate_mbps(_SINRS)
    proof_mbps = mbps_per_nat_of(network) * np.array([rate_nats(1.0, 0.0, x) for x in _SINRS])
    if network.rate_model.name != "shannon":  # The proof's curve need only lie above the others.
        proof_mbps = np.minimum(proof_mbps, model_mbps)
    rates_mbps = np.arange(network.users, dtype=np.float64) + 2
    powers_w = np.arange(network.uavs, dtype=np.float64) + 3
    ratio = ratio_of(network)
    value = ratio.objective_of(ratio.at(rates_mbps, powers_w))
    for name, in_model, in_proof in (
        ("rate function", model_mbps, proof_mbps),
        ("objective", network.objective_value(rates_mbps, powers_w), value),
    ):
        if not np.allclose(in_model, in_proof, rtol=1e-9, atol=0):
            raise UavnomaError(
                f"the model's {name} is not the one that the ceiling's proof assumes, so no "
                "ceiling can be proved; solve without one"
            )
