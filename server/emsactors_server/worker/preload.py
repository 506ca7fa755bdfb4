"""Imported only by the process that workers are forked from."""

from importlib import import_module

from emsactors_server.worker.process import answer_to_the_server_alone

answer_to_the_server_alone()
import_module("emsactors_server.worker.session")
