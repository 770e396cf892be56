"""The method of Mak, Van Hentenryck, Zlotnik, Hijazi and Bent, as they published it.

"Efficient Dynamic Compressor Optimization in Natural Gas Transmission Systems", American Control
Conference 2016, arXiv:1511.07562. It is the yardstick for the default method, so it shares neither
program nor solver with it.
"""
