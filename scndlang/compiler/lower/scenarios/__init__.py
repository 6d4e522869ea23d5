"""Lists the scenarios, and turns what they say into changes of the network's arrays."""
