"""The kinds of asset, a file each, and the connection to the grid."""
