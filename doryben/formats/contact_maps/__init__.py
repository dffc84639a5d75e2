"""Hi-C contact maps as sparse filtrations: a vertex is a bin, and more contact is less length."""

from doryben.formats.contact_maps.bins import Bins
from doryben.formats.contact_maps.files import file_of, is_contact_map
from doryben.formats.contact_maps.reading import ContactMap, read_bins, read_contact_map

__all__ = ["Bins", "ContactMap", "file_of", "is_contact_map", "read_bins", "read_contact_map"]
