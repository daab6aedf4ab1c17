"""Hotels with their photos, parts, holes and broods. docs/architecture.md follows a photo."""
