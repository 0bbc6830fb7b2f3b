from contextlib import contextmanager

NASTY = '<script>window.hacked=1</script>"><img src=x onerror=window.hacked=1>'
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


@contextmanager
def watched_page(browser, address, refusals=()):
    """No test may cause an error, a missing file, or a request to anywhere else."""
    page, faults = browser.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on(
        "response",
        lambda r: r.status >= 400 and r.status not in refusals and faults.append(r.url),
    )
    page.route(
        lambda url: not url.startswith(address),
        lambda route: (faults.append(route.request.url), route.abort()),
    )
    yield page
    assert not faults and page.evaluate("window.hacked") is None
    page.close()
