"""The laws of gas flow, each written once for the optimizer and the simulator."""
