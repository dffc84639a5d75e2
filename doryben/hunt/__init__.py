"""The hunt for inputs on which a backend is wrong, crashes or hangs."""
