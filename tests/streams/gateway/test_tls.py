"""The gateway as its own TLS server."""

import asyncio
import ssl
from dataclasses import replace

import aiohttp
import pytest

from schemas.errors import UserError
from streams.gateway.access.tls import CERT_VARIABLE, KEY_VARIABLE, Certificate
from streams.gateway.role import run_gateway
from tests.streams.gateway.client import Client
from tests.streams.gateway.staged import price
from tests.support.certificates import new_certificate
from tests.support.platform import eventually

CERTIFICATE, KEY = new_certificate()


@pytest.fixture
def files(tmp_path, monkeypatch):
    paths = tmp_path / "chain.pem", tmp_path / "key.pem"
    for variable, path, content in zip((CERT_VARIABLE, KEY_VARIABLE), paths, (CERTIFICATE, KEY), strict=True):
        path.write_bytes(content)
        monkeypatch.setenv(variable, str(path))
    return paths


def trusting(certificate):
    context = ssl.create_default_context(cadata=certificate.decode())
    return aiohttp.ClientSession(connector=aiohttp.TCPConnector(ssl=context, force_close=True))


async def test_a_renewed_certificate_is_served_with_no_feed_dropped_and_half_a_renewal_is_not(stage, files, caplog):
    renewed, renewed_key = new_certificate()
    url = stage.public.url.replace("http:", "https:")
    async with trusting(CERTIFICATE) as before, trusting(renewed) as after:
        stage.public = Client(before, url)
        await stage.restart()
        await stage.publish(price(product="mfrr"), price(product="rr"))
        assert (await stage.public.read("/api/marginal-prices", limit=1))["next"].startswith(url)

        async with stage.public.feed() as feed:
            files[0].write_bytes(renewed)
            await asyncio.to_thread(eventually, lambda: "keeping the certificate in use" in caplog.text)
            assert (await stage.public.get("/api/me")).status == 200

            with caplog.at_level("INFO", "streams.gateway.access.tls"):
                files[1].write_bytes(renewed_key)
                await asyncio.to_thread(eventually, lambda: "serving a new certificate" in caplog.text)
            assert (await Client(after, url).get("/api/me")).status == 200
            with pytest.raises(aiohttp.ClientConnectorCertificateError):
                await stage.public.get("/api/me")
            await stage.publish(price(2))
            assert (await feed.next()).data["revision"] == 2


@pytest.mark.parametrize(
    ("chain", "key", "cause"),
    [
        (None, KEY, "cannot read the TLS file .*chain.pem: No such file"),
        (KEY, KEY, "chain.pem holds no certificate"),
        (CERTIFICATE, b"", "key.pem holds no private key"),
        (CERTIFICATE, new_certificate()[1], "key.pem is not that of the first certificate"),
        (*new_certificate(b"secret"), "key.pem is encrypted"),
        (CERTIFICATE[:200], KEY, "cannot use the certificate .*chain.pem"),
    ],
    ids=["missing", "no certificate", "no key", "another's key", "encrypted key", "cut short"],
)
def test_a_bad_file_is_named_with_its_fault(files, chain, key, cause):
    files[0].write_bytes(chain) if chain else files[0].unlink()
    files[1].write_bytes(key)
    with pytest.raises(UserError, match=cause):
        Certificate.from_environment()


async def test_a_gateway_that_was_meant_to_serve_tls_never_serves_plain_http(platform, tmp_path, monkeypatch):
    with pytest.raises(UserError, match=f"set {CERT_VARIABLE}"):
        await run_gateway(replace(platform.settings, http="https://127.0.0.1:0"), tmp_path)
    monkeypatch.setenv(KEY_VARIABLE, "key.pem")
    with pytest.raises(UserError, match=f"and {CERT_VARIABLE} is not"):
        await run_gateway(replace(platform.settings, http="127.0.0.1:0"), tmp_path)
