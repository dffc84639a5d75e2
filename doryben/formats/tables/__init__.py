"""Tables of cells, from text, sheets or arrays, and the rules that say what they hold."""
