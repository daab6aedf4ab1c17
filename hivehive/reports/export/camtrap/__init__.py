"""The photos and what was read in them as a Camtrap DP package, which GBIF takes."""
