"""A road network from tables of nodes and edges, or from GraphML."""

from emsactors.inputs.roads.graphml import read_graphml
from emsactors.inputs.roads.tables import read_roads

__all__ = ["read_graphml", "read_roads"]
