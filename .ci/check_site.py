"""Open every built page from disk in Chromium, offline, and follow its internal links."""

import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote, urldefrag, urlparse

from playwright.sync_api import Page, sync_playwright

LINKS = "[...document.querySelectorAll('a[href]')].map(a => a.href)"
ANCHORS = "[...document.querySelectorAll('[id]')].map(element => element.id)"


def problems_of(page: Page, site: Path) -> Iterator[str]:
    events: list[str] = []
    page.on("pageerror", lambda error: events.append(f"script error: {error}"))
    page.on("requestfailed", lambda request: events.append(f"cannot load {request.url}"))
    links, anchors = {}, {}
    for file in sorted(site.rglob("*.html")):
        page.goto(file.as_uri())
        for chart in page.locator(".chart").all():
            chart.locator(".main-svg").first.wait_for()
        links[file], anchors[file.as_uri()] = page.evaluate(LINKS), page.evaluate(ANCHORS)
        yield from (f"{file.name}: {event}" for event in events)
        events.clear()

    for file, targets in links.items():
        for target in {link for link in targets if link.startswith("file:")}:
            address, anchor = urldefrag(target)
            if not Path(unquote(urlparse(address).path)).exists():
                yield f"{file.name}: broken link to {target}"
            elif anchor and address in anchors and unquote(anchor) not in anchors[address]:
                yield f"{file.name}: no anchor for {target}"

    page.goto(f"{(site / 'search.html').as_uri()}?q=backhaul")
    page.locator("ul.search li").first.wait_for()


def main() -> None:
    site = Path(sys.argv[1]).resolve()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        # Offline, any outside request fails and is reported.
        problems = list(problems_of(browser.new_page(offline=True), site))
    if problems:
        raise SystemExit("\n".join(problems))
    print("The site opens from disk: links, charts and search work offline.")


if __name__ == "__main__":
    main()
