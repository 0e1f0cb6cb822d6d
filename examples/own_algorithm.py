"""Compare an algorithm of your own with the built-in ones, on the same random drops.

python examples/own_algorithm.py
uavnoma study --vary users=6,8 --algorithm examples.own_algorithm:greedy --algorithm asoo
"""

import numpy as np

from uavnoma import Link, Scenario, Study, network_of, run_study


def greedy(scenario: Scenario, budget_share: float = 0.5) -> list[Link]:
    """Weakest user first, each takes the free subchannel on which it gets the best SINR."""
    network = network_of(scenario)
    link_w = budget_share * network.transmit_budget_w / network.subchannels  # [uav]
    sent_w = np.zeros((network.uavs, network.subchannels))
    links = []
    for user in np.argsort(network.gain.max(axis=1))[: sent_w.size]:
        gain = network.gain[user]  # [uav]
        sinr = np.outer(gain * link_w, 1 / (gain @ sent_w + network.background_w[user]))
        uav, subchannel = np.unravel_index(np.argmax(sinr * (sent_w == 0)), sinr.shape)
        sent_w[uav, subchannel] = link_w[uav]
        links.append(Link(int(user), int(uav), int(subchannel), link_w[uav]))
    return links


if __name__ == "__main__":
    study = Study(vary={"users": [4, 6]}, drops=10, algorithms=[greedy, "asoo"])
    summary = run_study(study).summary(baseline="asoo")
    columns = ["users", "algorithm", "feasible", "mean_mbit_per_j", "gain", "gain_low", "gain_high"]
    print(summary[columns].round(2).to_string(index=False, na_rep=""))
