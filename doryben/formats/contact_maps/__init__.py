"""Hi-C contact maps as sparse filtrations: a vertex is a bin, and more contact is less length."""

from doryben.formats.contact_maps.filtration import (
    ContactMap,
    file_of,
    is_contact_map,
    read_bins,
    read_contact_map,
)
from doryben.formats.contact_maps.pixels import Bins

__all__ = ["Bins", "ContactMap", "file_of", "is_contact_map", "read_bins", "read_contact_map"]
