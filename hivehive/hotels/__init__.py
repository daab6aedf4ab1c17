"""Hotels as their owners keep them: named, reminded of, and photographed by hand."""
