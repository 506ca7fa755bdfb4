"""The server's refusals, raised as the in-process calls raise them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import grpc

from emsactors.domain.errors import InputError, PolicyError


class ServerError(Exception):
    """Bad input is an `InputError` as well, and what the rules forbid a `PolicyError`."""

    def __init__(self, message: str, code: grpc.StatusCode, field: str = "") -> None:
        super().__init__(message, code, field)
        self.code, self.field = code, field

    def __str__(self) -> str:
        return str(self.args[0])


class _BadInput(ServerError, InputError):
    pass


class _Forbidden(ServerError, PolicyError):
    pass


_KINDS: dict[grpc.StatusCode, type[ServerError]] = {
    grpc.StatusCode.INVALID_ARGUMENT: _BadInput,
    grpc.StatusCode.NOT_FOUND: _BadInput,
    grpc.StatusCode.OUT_OF_RANGE: _BadInput,
    grpc.StatusCode.FAILED_PRECONDITION: _Forbidden,
}


def refusal(message: str, code: grpc.StatusCode, field: str = "") -> ServerError:
    return _KINDS.get(code, ServerError)(message, code, field)


@contextmanager
def translated() -> Iterator[None]:
    try:
        yield
    except grpc.RpcError as error:
        call: Any = error
        field = dict(call.trailing_metadata() or ()).get("emsactors-field", "")
        raise refusal(call.details() or call.code().name, call.code(), field) from None
