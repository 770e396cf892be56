"""The matgas format of GasModels.jl: MATLAB-like tables, and time series in a long CSV."""
