"""Each statement, property and function, described once for the compiler, the editor and the highlighters."""
