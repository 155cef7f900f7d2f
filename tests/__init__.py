"""Makes this folder a package, so that no installed one named tests can take its place."""
