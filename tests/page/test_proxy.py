"""The page under a prefix, behind nginx with the manual's configuration."""

import re
import shutil
import socket
import subprocess
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support import said, write, write_audio

NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
MANUAL = Path(__file__).parents[2] / "docs/service.md"
TOKEN = "a-long-secret"


@pytest.fixture
def proxy(serve, model, tmp_path):
    if not NGINX:
        pytest.skip("nginx is not installed")
    block = re.search(r"```nginx\n(.*?)```", MANUAL.read_text("utf-8"), re.S)[1]
    block = block.replace("127.0.0.1:2700", serve(model, token=TOKEN))
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = probe.getsockname()
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    folders = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
    server = f"server {{ listen 127.0.0.1:{address[1]}; {block} }}"
    process = "daemon off; master_process off; pid pid; events {}"
    config = write(tmp_path / "conf", f"{process} http {{ access_log off; {folders} {server} }}")
    with subprocess.Popen([NGINX, "-p", tmp_path, "-e", "stderr", "-c", config]) as nginx:
        while not (tmp_path / "pid").exists():
            assert nginx.poll() is None
            time.sleep(0.05)
        yield f"http://127.0.0.1:{address[1]}/asr"
        nginx.terminate()


def test_dictation_files_and_own_words_work_under_a_prefix(proxy, page, speak, tmp_path):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(f"{proxy}#token={TOKEN}")
    page.click("#dictate")
    expect(page.locator("#dictate-state")).to_contain_text("Hazır")
    speak(said("bugün ankara sisli"))
    expect(page.locator("#text")).to_have_value(re.compile("Bugün Ankara sisli"))
    page.click("#dictate")
    page.set_input_files("#file", write_audio(tmp_path / "a.wav", said("pazar muş açık")))
    expect(page.locator("#files")).to_contain_text("Muş")
    page.fill("#own-text", "Kars")
    page.click("#add")
    expect(page.locator("#own-list")).to_contain_text("Kars")
    assert page.url == f"{proxy}/"
    assert all(url.startswith((proxy, "blob:")) for url in asked)
