"""What a file says about its data, beyond the cells."""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace

from crtcea._errors import explained_by, naming


@dataclass(frozen=True)
class Source:
    #: For messages. None if the data came as a frame.
    name: str | None = None
    #: The decimal mark of the file's outcomes, if they show one.
    decimal: str | None = None
    #: {column: {code: label}}
    value_labels: Mapping[str, Mapping[Hashable, str]] = field(default_factory=dict)
    #: {column: what it holds, in words}
    variable_labels: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @contextmanager
    def naming(self) -> Iterator[None]:
        """Starts any error with the file's name. A doubt about the file may be its reason."""
        with naming(self.name) if self.name else nullcontext(), explained_by(self.warnings):
            yield

    def joined(self, other: "Source", names: Mapping[str, str]) -> "Source":
        """With the labels of another file's columns, by the `names` that they now have."""
        values = {names[x]: own for x, own in other.value_labels.items() if x in names}
        titles = {names[x]: own for x, own in other.variable_labels.items() if x in names}
        return replace(
            self,
            value_labels={**values, **self.value_labels},
            variable_labels={**titles, **self.variable_labels},
        )

    def by_visit(self, origins: Mapping[str, tuple[str, Hashable]]) -> "Source":
        """With labels for the columns that were made from others: {made: (column, visit)}."""
        values, titles = dict(self.value_labels), dict(self.variable_labels)
        for made, (column, visit) in origins.items():
            if column in self.value_labels:
                values[made] = self.value_labels[column]
            if column in self.variable_labels:
                titles[made] = f"{self.variable_labels[column]}, visit {visit}"
        return replace(self, value_labels=values, variable_labels=titles)
