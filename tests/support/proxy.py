"""A real nginx on loopback, set up as the manual says."""

import os
import re
import shutil
import socket
import subprocess
from contextlib import asynccontextmanager

from tests.support.browser import require
from tests.support.station import REPOSITORY, eventually

_CONFIG = """
daemon off; master_process off; pid nginx.pid; events {{}}
http {{
    access_log off;
    client_body_temp_path .; proxy_temp_path .;
    fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
    server {{ listen 127.0.0.1:{port}; {location} location / {{ return 404; }} }}
}}
"""


@asynccontextmanager
async def nginx_under_path(hive, folder, port):
    """Gives the station's address under /bees. Nothing else is served."""
    program = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
    require(program, "nginx is not installed")
    manual = (REPOSITORY / "docs/reverse-proxy.md").read_text()
    location = re.search(r"^location /bees/ \{.*?^\}", manual, re.MULTILINE | re.DOTALL)[0]
    location = location.replace("127.0.0.1:8000", f"127.0.0.1:{hive.port}")
    folder.mkdir()
    (folder / "nginx.conf").write_text(_CONFIG.format(port=port, location=location))

    def listens():
        assert process.poll() is None, "nginx has ended"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    process = subprocess.Popen([program, "-p", folder, "-c", "nginx.conf", "-e", "stderr"])
    try:
        await eventually(listens)
        yield f"http://127.0.0.1:{port}/bees"
    finally:
        process.kill()
        process.wait()
