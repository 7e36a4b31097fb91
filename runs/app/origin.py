"""What a result was made from. It is stale if the project or the tab's controls now differ from that."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from .forms.places import place_at
from .project.edits import KeyPath, Keys, differences
from .session import Session

Controls = Mapping[str, object]
"""A tab's choices that go into a study, by their labels."""

_MAX_NAMED = 4


@dataclass(frozen=True, eq=False)
class Origin:
    keys: Keys
    controls: Controls
    renames: int
    """How many there had been in the project."""

    @classmethod
    def now(cls, session: Session, controls: Controls | None = None) -> "Origin":
        return cls(session.keys, dict(controls or {}), len(session.renames))

    def changes(self, session: Session, controls: Controls | None = None, ignored: Collection[KeyPath] = ()) -> str:
        """What differs now, in the words of the forms. It is empty if nothing does."""
        words = []
        if controls is not None:
            words += [
                label for label in {**controls, **self.controls} if controls.get(label) != self.controls.get(label)
            ]
        paths = [] if self.keys is session.keys else differences(self.keys, session.keys)
        paths = [path for path in paths if not any(path[:depth] in ignored for depth in range(len(path) + 1))]
        for path in paths[: _MAX_NAMED + 1]:
            place = place_at(path, session.keys)
            words.append(place.words if place else ".".join(map(str, path)))
        return "; ".join(words[:_MAX_NAMED]) + "; and more" * (len(words) > _MAX_NAMED)
