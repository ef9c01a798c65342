"""A headless browser, kept off the network: Chromium, or Firefox with SLABVIEW_BROWSER=firefox."""
import os
import shutil

IS_FIREFOX = os.environ.get("SLABVIEW_BROWSER") == "firefox"
_NAMES = (("firefox-esr", "firefox") if IS_FIREFOX else
          ("chromium", "chromium-browser", "google-chrome"))
PROGRAM = next(filter(None, map(shutil.which, _NAMES)), None)
DRIVER = shutil.which("geckodriver" if IS_FIREFOX else "chromedriver")

# Firefox keeps the page's own names from a test's script, so that uses the strip, as a user does.
STRIP_SCRIPT = """
    const byId = (id) => document.getElementById(id), strip = byId("seek");
    const ranks = Array.from({ length: Number(strip.max) + 1 }, (_, rank) => rank);
    const jump = (rank) => { strip.value = rank; strip.dispatchEvent(new Event("input")); };
"""


def flags(profile):
    """Chromium's."""
    sandbox = ["--no-sandbox"] if os.geteuid() == 0 else []  # as root it cannot have one
    return ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
            "--disable-background-networking", "--disable-component-update",
            "--disable-dev-shm-usage", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost",
            "--window-size=1366,768", f"--user-data-dir={profile}", *sandbox]


def start(profile):
    from selenium import webdriver
    if IS_FIREFOX:
        options = webdriver.FirefoxOptions()
        options.binary_location = PROGRAM
        for flag in "--headless", "--width=1366", "--height=768":
            options.add_argument(flag)
        options.set_preference("network.dns.disabled", True)
        service = webdriver.firefox.service.Service(DRIVER, log_path=os.devnull)
        return webdriver.Firefox(service=service, options=options)
    options = webdriver.ChromeOptions()
    options.binary_location = PROGRAM
    for flag in flags(profile):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(service=webdriver.chrome.service.Service(DRIVER), options=options)
