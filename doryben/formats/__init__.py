"""Files to problems, and diagrams to and from files."""
