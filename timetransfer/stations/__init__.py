"""What is done for each station on its own: screening, locating and modelling."""
