from tests.server.support import client, server, town

__all__ = ["client", "server", "town"]
