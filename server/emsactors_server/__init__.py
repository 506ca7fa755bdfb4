"""The gRPC server behind `emsactors serve`. Its interface is the contract in `proto/`.

One process speaks gRPC, keeps the journals, and never imports the simulation. Each run lives in
a worker process of its own, so that a long step or solve holds up no other.
"""
