from doryben.backends.discovery import inventory as inventory
