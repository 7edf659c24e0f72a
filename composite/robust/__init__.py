"""The default algorithm, which also screens and aligns the clocks for the others. Start at `loop`."""
