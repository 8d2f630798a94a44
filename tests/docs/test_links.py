from urllib.parse import unquote, urlsplit

import pytest

from tests.docs.pages import PAGES, ROOT, anchors, inline


def local_links(page):
    """Each link as it is written, the file that it means, and the heading."""
    for token in inline(page, "link_open", "image"):
        link = token.attrs.get("href") or token.attrs["src"]
        if not (parts := urlsplit(link)).scheme:
            yield link, (page.parent / unquote(parts.path)).resolve() if parts.path else page, unquote(parts.fragment)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    broken = [
        link
        for link, target, heading in local_links(page)
        if not (target.is_relative_to(ROOT) and target.exists()) or (heading and heading not in anchors(target))
    ]
    assert broken == []


def test_the_readme_leads_to_every_page():
    linked = {target for _, target, _ in local_links(PAGES[0])}
    assert [page.name for page in PAGES[1:] if page not in linked] == []
