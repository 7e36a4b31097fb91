"""One file for each command, named after it, with a function `command`."""
