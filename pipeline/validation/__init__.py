"""Stability statistics, comparisons and campaigns."""
