"""Real hardware, hour by hour. Start at `simulator.simulate`."""
