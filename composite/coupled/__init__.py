"""The filters with one covariance for all clocks: the paper's as printed, and the baselines.

They take the clocks as the robust filter has screened, aligned and characterised them. That is the paper's
preprocessing, and it leaves the filters themselves as the only difference between the algorithms.
"""
