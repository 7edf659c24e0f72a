"""The network adjustment: all stations and satellites together."""
