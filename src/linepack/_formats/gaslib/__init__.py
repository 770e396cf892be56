"""GasLib's XML: a network (`.net`) and a nomination (`.scn`)."""
