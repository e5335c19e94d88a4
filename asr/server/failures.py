"""How a failure is told over HTTP: in the form that clients of the transcription route expect."""

from typing import Any

from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse

from asr.audio.scratch import ScratchError
from asr.errors import AsrError, Code, error_record

Failure = AsrError | HTTPException | ScratchError

_STATUSES: dict[Code | None, int] = {"too_large": 413, "busy": 503}  # any other is 400


def error_body(failure: Failure) -> dict[str, Any]:
    """The body of a response, or an event. Its ``code`` is the HTTP status."""
    if isinstance(failure, HTTPException):
        status = failure.status_code
        error = AsrError(failure.detail)
    elif isinstance(failure, ScratchError):
        status = 507
        error = AsrError(
            f"The server cannot use its disk: {failure.strerror}.", code="cannot_write"
        )
    else:
        status = _STATUSES.get(failure.code, 400)
        error = failure
    kind = "invalid_request_error" if status < 500 else "server_error"
    field = error.fields.get("param")  # of the form
    return {"error": {**error_record(error), "type": kind, "param": field, "code": status}}


def error_response(failure: Failure) -> JSONResponse:
    """The response to a request that has failed."""
    body = error_body(failure)
    return JSONResponse(body, body["error"]["code"])
