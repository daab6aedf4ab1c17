"""Path-traced photos of hotels, in which light bounces inside each bore as it really does."""
