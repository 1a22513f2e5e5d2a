"""What a TLS client or server trusts, and what it presents."""

from __future__ import annotations

import errno
import os
import ssl
from functools import cache

from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.streams.jobs import Job

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping


def reason_for(error: OSError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"certificate not accepted: {error.verify_message}"
    if isinstance(error, ssl.SSLError):
        reason = getattr(error, "reason", None) or "unusable certificate or key"
        return "TLS: " + reason.lower().replace("_", " ")
    return error.strerror or os.strerror(errno.EIO)


def _new_context(protocol: int) -> ssl.SSLContext:
    context = ssl.SSLContext(protocol)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.options |= ssl.OP_NO_RENEGOTIATION  # so that a write never has to read
    return context


def _refuse_password() -> str:
    """Without this, OpenSSL would ask at the terminal."""
    raise OSError(errno.EINVAL, "the key is encrypted")


def _load(load: Callable[..., None], *paths: str) -> None:
    """Call `load` with the paths, and name the file in any error."""
    at_fault = ""
    try:
        for at_fault in paths:
            os.stat(at_fault.encode("latin-1"))
        at_fault = " and ".join(paths)
        load(*[path.encode("latin-1") for path in paths])
    except OSError as error:
        raise OSError(errno.EINVAL, f"{at_fault}: {reason_for(error)}") from None


def _load_files(context: ssl.SSLContext, options: Mapping[str, str]) -> None:
    if "CA" in options:
        _load(context.load_verify_locations, options["CA"])
    if "CERT" in options:
        paths = [options[name] for name in ("CERT", "KEY") if name in options]
        _load(lambda chain, key=None: context.load_cert_chain(chain, key, _refuse_password), *paths)


def _make_client(options: Mapping[str, str]) -> ssl.SSLContext:
    context = _new_context(ssl.PROTOCOL_TLS_CLIENT)
    if "NOVERIFY" in options:
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
    elif "CA" not in options:
        context.load_default_certs()
    _load_files(context, options)
    return context


def _make_server(options: Mapping[str, str]) -> ssl.SSLContext:
    context = _new_context(ssl.PROTOCOL_TLS_SERVER)
    context.num_tickets = 0  # a client that closes with a ticket unread resets the connection
    if "CA" in options:
        context.verify_mode = ssl.CERT_REQUIRED
    _load_files(context, options)
    return context


def _aside(make: Callable[[], ssl.SSLContext]) -> ssl.SSLContext:
    """Reading certificates is slow, so a thread does it. Virtual time would not wait for one."""
    context: ssl.SSLContext = make() if kernel.clock.virtual else Job(make).result()
    return context


@cache
def _usual_client() -> ssl.SSLContext:
    return _aside(lambda: _make_client({}))


def client_context(options: Mapping[str, str]) -> ssl.SSLContext:
    if options.keys() <= {"TLS", "NAME"}:
        return _usual_client()
    return _aside(lambda: _make_client(options))


def server_context(options: Mapping[str, str]) -> ssl.SSLContext:
    return _aside(lambda: _make_server(options))
