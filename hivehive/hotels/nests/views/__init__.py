"""Reading facts and history together, in the shapes that the routes give."""
