"""The parts of the page, each made from one stage or one part of summary.json."""
