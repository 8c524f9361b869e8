"""The ``[transducer]`` table."""

from .table import Positive, Table


class TransducerTable(Table):
    """A disc, or in 2D a strip, that loads the face x = 0 and listens there; with `through`, on the far face too."""

    diameter_mm: Positive
    through: bool = False
