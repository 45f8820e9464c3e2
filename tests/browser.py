"""A page in a real browser."""

import json
import os
import shutil
import subprocess

import pytest
from lxml import etree


def answer_of(page, script):
    """Runs the body of an async function at the end of the page, and gives what it returns."""
    browser = shutil.which("chromium") or pytest.skip("there is no Chromium")
    report = "found => document.body.textContent = JSON.stringify(found)"
    probe = f"<script>(async () => {{ {script} }})().then({report})</script>"
    copy = page.with_name("probe.html")
    copy.write_text(page.read_text("utf-8").replace("</body>", probe + "</body>"), "utf-8")
    options = ["--headless", f"--user-data-dir={page.parent / 'profile'}", "--virtual-time-budget=5000", "--dump-dom"]
    options += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    # Chromium refuses to start as root without this.
    options += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    done = subprocess.run([browser, *options, copy.as_uri()], capture_output=True, check=True, timeout=120)
    return json.loads(etree.HTML(done.stdout.decode("utf-8")).findtext("body"))
