"""The backend protocol, the registry, and an adapter for each tool."""
