"""Retakes release.png from the demo. Run `python -m docs.images.take_screenshot` at the root of the checkout."""

from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.browser import chromium, watched_page
from tests.support.processes import Processes
from tests.support.service import ADMIN_TOKEN

_WIDTH = 1160


def take_screenshot(server: str) -> None:
    with chromium() as browser, watched_page(browser, server, viewport={"width": _WIDTH, "height": 1200}) as page:
        page.request.post("/sign-in", form={"token": ADMIN_TOKEN})
        page.goto("/projects/notes?release=3.5")
        page.wait_for_selector("[data-busy]", state="detached")
        top = page.locator("#verdict").bounding_box()["y"] - 14
        chart = page.locator("figure").first.bounding_box()
        area = {"x": 0, "y": top, "width": _WIDTH, "height": chart["y"] + chart["height"] + 13 - top}
        page.screenshot(path=Path(__file__).with_name("release.png"), clip=area, full_page=True)


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        processes = Processes(Path(folder))
        try:
            take_screenshot(str(processes.serve(command="demo")[1].base_url))
        finally:
            processes.close()
