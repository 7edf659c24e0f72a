"""From orbit sets to one checked, continuous orbit for each satellite."""
