"""From fits to meshes, and from meshes to files."""
