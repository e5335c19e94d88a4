"""The editor, fed with utterances as the server sends them."""

from playwright.sync_api import expect

LAND = "async x => (await import('/static/editor.js')).land(...x)"


def test_an_utterance_lands_once_in_any_tab_and_after_undo(serve, page):
    page.goto(f"http://{serve()}/")
    page.evaluate(LAND, [{"written": "Kar var."}, {"id": "a", "punctuated": True}])
    page.evaluate(LAND, [{"written": "Sis var.", "undo": 1}, {"id": "b", "punctuated": True}])
    expect(page.locator("#text")).to_have_value("Sis var.", timeout=3000)
    page.click("#undo")
    page.reload()
    page.evaluate(LAND, [{"written": "Sis var.", "undo": 1}, {"id": "b", "punctuated": True}])
    expect(page.locator("#text")).to_have_value("Kar var.", timeout=3000)
