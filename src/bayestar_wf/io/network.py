"""Why a request failed, what to do about it, and whether asking again can help."""

import errno
import ftplib
import http.client
import socket
import ssl
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

import requests
import urllib3

_Error = TypeVar("_Error", bound=BaseException)

CHECK_THE_ADDRESS = "check the address"
TRY_LATER = "try again later"
CACHE_SETTING = "BAYESTAR_WF_CACHE"

_PASSING_STATUSES = (408, 425, 429)
"""The client's errors that are not the request's own fault: too slow, too early and too many."""
_LASTING_SERVER_STATUSES = (501, 505)
_DENIED = (401, 403, 407)
_LONGEST_QUOTE = 160  # characters


@dataclass(frozen=True)
class Failure:
    """A `cause` and a `cure`, each a clause of a message. If it `is_lasting`, the same request will fail again."""

    cause: str
    cure: str
    is_lasting: bool = False


class UnusableAnswer(OSError):
    """The server reported no error, but did not send what was asked for."""

    def __init__(self, failure: Failure) -> None:
        super().__init__(failure.cause)
        self.failure = failure


def quoted(text: object) -> str:
    """Another program's words, cut to a clause of printable characters."""
    printable = "".join(character if character.isprintable() else " " for character in str(text))
    return " ".join(printable.split())[:_LONGEST_QUOTE].rstrip(".")


def _chain(error: BaseException) -> Iterator[BaseException]:
    """An error and those that led to it. requests, urllib3 and pyvo each wrap them in a way of their own."""
    waiting = [error]
    for link in waiting:
        yield link
        inner = [link.__cause__, link.__context__, getattr(link, "cause", None), getattr(link, "reason", None)]
        waiting += [
            cause for cause in (*inner, *link.args) if isinstance(cause, BaseException) and cause not in waiting
        ]


def caused_by(error: BaseException, kind: type[_Error]) -> _Error | None:
    """The outermost error of that `kind` among `error` and its causes."""
    return next((link for link in _chain(error) if isinstance(link, kind)), None)


def response_of(error: BaseException) -> requests.Response | None:
    """The server's answer, if the error is its status."""
    refusal = caused_by(error, requests.HTTPError)
    return refusal.response if refusal else None


def diagnose(error: BaseException, folder_setting: str = CACHE_SETTING) -> Failure:
    """Explain an error that was raised in a request, or in storing its answer where `folder_setting` says."""
    if isinstance(error, UnusableAnswer):
        return error.failure
    if (response := response_of(error)) is not None:
        return _of_status(response.status_code)
    if caused_by(error, requests.exceptions.ProxyError):
        return Failure("the proxy could not be used", "check HTTPS_PROXY and HTTP_PROXY")
    if tls := caused_by(error, ssl.SSLError):
        return _of_tls(tls)
    if lookup := caused_by(error, socket.gaierror):
        cause = f"the look-up of the server's name failed ({quoted(lookup.strerror)})"
        return Failure(cause, "check the address and that you are online", lookup.errno != socket.EAI_AGAIN)
    if caused_by(error, ConnectionRefusedError):
        return Failure("the connection was refused", "check the address and its port, and that the server is up")
    if caused_by(error, TimeoutError) or caused_by(error, requests.Timeout):
        return Failure("the connection timed out", TRY_LATER)
    for link in _chain(error):
        if isinstance(link, OSError) and (failure := _of_system(link, folder_setting)):
            return failure
    if caused_by(error, urllib3.exceptions.ProtocolError) or caused_by(error, http.client.HTTPException):
        return Failure("the connection broke before the answer was whole", TRY_LATER)
    if caused_by(error, requests.TooManyRedirects):
        return Failure("the server redirects without end", CHECK_THE_ADDRESS, is_lasting=True)
    if caused_by(error, ftplib.error_perm):
        return Failure(f"the server answered {quoted(error)}", CHECK_THE_ADDRESS, is_lasting=True)
    if _is_bad_address(error):
        return Failure(f"it is no usable address ({quoted(error)})", CHECK_THE_ADDRESS, is_lasting=True)
    return Failure(f"the request failed ({quoted(error) or type(error).__name__})", TRY_LATER)


def _is_bad_address(error: BaseException) -> bool:
    kinds = (requests.exceptions.InvalidURL, requests.exceptions.MissingSchema, requests.exceptions.InvalidSchema)
    return any(caused_by(error, kind) for kind in kinds) or "Unrecognized URL protocol" in str(error)  # pooch's words


def _of_status(status: int) -> Failure:
    cause = f"the server answered {status} {http.client.responses.get(status, '')}".strip()
    if status in _DENIED:
        return Failure(cause, "check that the address is open to you without a login", is_lasting=True)
    if status in _PASSING_STATUSES or (status >= 500 and status not in _LASTING_SERVER_STATUSES):
        return Failure(cause, TRY_LATER)
    return Failure(cause, CHECK_THE_ADDRESS, is_lasting=True)


def _of_tls(error: ssl.SSLError) -> Failure:
    if isinstance(error, ssl.SSLCertVerificationError):
        cause = f"the secure connection failed on the server's certificate ({quoted(error.verify_message)})"
        cure = "check the address and your clock, or name the certificates to trust in REQUESTS_CA_BUNDLE"
        return Failure(cause, cure, is_lasting=True)
    reason = (getattr(error, "reason", None) or quoted(error)).replace("_", " ").lower()
    cause = f"the secure connection failed ({reason})"
    if isinstance(error, ssl.SSLEOFError | ssl.SSLZeroReturnError) or "bad record mac" in reason:
        return Failure(cause, TRY_LATER)
    return Failure(cause, "check that the server speaks https at that address", is_lasting=True)


def _of_system(error: OSError, folder_setting: str) -> Failure | None:
    if error.errno in (errno.ENETUNREACH, errno.EHOSTUNREACH, errno.ENETDOWN):
        return Failure("the network is unreachable", "go online")
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        cause = f"the disk is full ({error.strerror})"
        return Failure(cause, f"free some space or name another folder in {folder_setting}", is_lasting=True)
    if error.filename:
        cause = f"{error.filename} cannot be written ({error.strerror})"
        return Failure(cause, f"mend that folder or name another in {folder_setting}", is_lasting=True)
    return None
