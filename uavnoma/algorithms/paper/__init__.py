"""The paper's algorithms: IASPO, IASPO-FDMA and ASOO."""
