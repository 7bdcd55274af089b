"""Fixtures for clusters."""

import asyncio
import contextlib
import os
import ssl

import psutil
import pytest


@pytest.fixture
def obeys_strangers():
    """Tells whether any port of these processes speaks Dask to a client that has no certificate."""
    from distributed.comm import connect

    anonymous = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    anonymous.check_hostname, anonymous.verify_mode = False, ssl.CERT_NONE

    async def answers(address):
        with contextlib.suppress(Exception):
            comm = await asyncio.wait_for(connect(address, timeout=1, ssl_context=anonymous), 1)
            await comm.close()
            return True
        return False

    async def any_answers(ports):
        return any(await asyncio.gather(*(answers(f"{s}://127.0.0.1:{p}") for s in ("tcp", "tls") for p in ports)))

    def check(processes):
        sockets = [socket for process in processes for socket in process.net_connections()]
        ports = [socket.laddr.port for socket in sockets if socket.status == psutil.CONN_LISTEN]
        assert ports
        return asyncio.run(any_answers(ports))

    return check


@pytest.fixture
def batch_commands(blackbox, tmp_path, monkeypatch):
    """Writes stand-ins for the commands of a batch system, which run in the test's directory."""
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")

    def write(**bodies):
        for name, body in bodies.items():
            blackbox(f"cd '{tmp_path}'\n{body}", name=f"bin/{name}")

    return write
