"""The recorder over HTTP: the contract, the topside client's calls and the station's own."""
