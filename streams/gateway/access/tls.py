"""The gateway's certificate, taken up again whenever its files change."""

import asyncio
import logging
import os
import ssl
from pathlib import Path
from typing import NoReturn

from schemas.errors import UserError

CERT_VARIABLE = "CUMPANA_HTTP_CERT_FILE"
KEY_VARIABLE = "CUMPANA_HTTP_KEY_FILE"

_LOOK_SECONDS = 1

log = logging.getLogger(__name__)


class Certificate:
    def __init__(self, chain: Path, key: Path | None = None) -> None:
        """Without `key`, the first file holds it too."""
        self._chain, self._key = chain, key or chain
        self._contents = self._read()
        self._current = self._load()
        self.context = self._load()
        # OpenSSL calls this in every handshake, also when the client names no server.
        self.context.sni_callback = lambda connection, *_: setattr(connection, "context", self._current)

    @classmethod
    def from_environment(cls) -> "Certificate | None":
        chain, key = os.environ.get(CERT_VARIABLE), os.environ.get(KEY_VARIABLE)
        if key and not chain:
            raise UserError(f"{KEY_VARIABLE} is set, and {CERT_VARIABLE} is not")
        return cls(Path(chain), Path(key) if key else None) if chain else None

    async def keep_current(self) -> None:
        """Open connections are left as they are. Files that do not load, such as half a renewal, change nothing."""
        complaint = ""
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            try:
                if (contents := self._read()) != self._contents:
                    self._current, self._contents = self._load(), contents
                    log.info("serving a new certificate")
                complaint = ""
            except UserError as error:
                if str(error) != complaint:
                    complaint = str(error)
                    log.warning("keeping the certificate in use", extra={"cause": complaint})

    def _read(self) -> tuple[bytes, bytes]:
        try:
            return self._chain.read_bytes(), self._key.read_bytes()
        except OSError as error:
            raise UserError(f"cannot read the TLS file {error.filename}: {error.strerror}") from None

    def _load(self) -> ssl.SSLContext:
        def refuse_to_prompt() -> NoReturn:
            raise UserError(f"the key in {self._key} is encrypted; give one with no passphrase")

        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        try:
            context.load_cert_chain(self._chain, self._key, refuse_to_prompt)
        except OSError as error:
            raise UserError(self._fault(error)) from None
        return context

    def _fault(self, error: OSError) -> str:
        """OpenSSL says only "PEM lib" of most."""
        chain, key = self._read()
        if b"-----BEGIN CERTIFICATE-----" not in chain:
            return f"{self._chain} holds no certificate in PEM form ({CERT_VARIABLE})"
        if b"PRIVATE KEY-----" not in key:
            return f"{self._key} holds no private key in PEM form ({KEY_VARIABLE})"
        if getattr(error, "reason", None) in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            return f"the key in {self._key} is not that of the first certificate in {self._chain}"
        return f"cannot use the certificate {self._chain} with the key {self._key}: {error}"
