"""Headless Chromium, kept off the network."""
import os
import shutil

PROGRAM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))),
               None)


def flags(profile):
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0  # it will not sandbox itself then
    return ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
            "--disable-background-networking", "--disable-component-update", "--hide-scrollbars",
            "--disable-dev-shm-usage", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost",
            "--window-size=1440,900", f"--user-data-dir={profile}", *["--no-sandbox"] * as_root]
