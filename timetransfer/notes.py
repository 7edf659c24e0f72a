"""The notes of a solution: what was left out, repaired or assumed."""

from collections import defaultdict


class Notes:
    """Collects notes, so that one line names all the stations or satellites that a remark applies to."""

    def __init__(self) -> None:
        self._subjects: dict[str, list[str]] = defaultdict(list)

    def add(self, remark: str, *subjects: str) -> None:
        self._subjects[remark].extend(subjects)

    def about(self, subjects: list[str], remark: str) -> None:
        """The remark, if there is anything that it applies to."""
        if subjects:
            self.add(remark, *subjects)

    def lines(self) -> list[str]:
        return [
            f"{remark}: {', '.join(sorted(set(subjects)))}" if subjects else remark
            for remark, subjects in self._subjects.items()
        ]
