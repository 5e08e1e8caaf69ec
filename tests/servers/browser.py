"""The system's Chromium, headless, driven by Playwright."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.servers.process import require_program

_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@contextmanager
def chromium():
    """Leave it before an asyncio test runs in the same thread: Playwright keeps an event loop of its own there."""
    path = require_program("chromium")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path, args=_QUIET) as browser:
        yield browser


def problems_of(page):
    """A list that fills with the page's console errors, exceptions and failed requests."""
    problems = []
    page.on("console", lambda message: message.type in ("error", "warning") and problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("requestfailed", lambda request: problems.append(f"{request.url}: {request.failure}"))
    return problems
