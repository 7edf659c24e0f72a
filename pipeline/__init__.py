"""Everything in papertime that touches the outside."""
