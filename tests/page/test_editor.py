"""The editor, fed with utterances as the server sends them."""

import json
import re

import pytest
from playwright.sync_api import expect

from asr import Transcript, Word
from asr.language.turkish.sentences import takes_a_full_stop
from asr.recognizer import language_of
from asr.server.placing import placing
from asr.writing.style import Style
from asr.writing.writer import CommandWriter
from tests.page.support import serious_faults

LAND = "async x => (await import('/static/editor.js')).land(...x)"
START_LANDING = """async x => {
  const { land } = await import("/static/editor.js");
  for (const utterance of x) land(utterance, { punctuated: true });
}"""
HEAR = "async partial => (await import('/static/page.js')).change({ partial })"
SELECTION = "box => box.value.slice(box.selectionStart, box.selectionEnd)"
# In a text, | is the dictation point and ‹› enclose a selection.
DICTATE = """async ([marked, utterances]) => {
  const { dictated } = await import("/static/edits.js");
  const text = marked.replace(/[|‹›]/g, "");
  const place = (sign) => marked.split(sign)[0].replace(/[|‹›]/g, "").length;
  let isAimed = marked.includes("‹");
  const caret = isAimed ? { start: place("‹"), end: place("›") } : { start: 0, end: 0 };
  let draft = { text, cursor: place("|"), caret, doubts: [] };
  for (const utterance of utterances) {
    draft = dictated(draft, utterance, { punctuated: true, isAimed });
    isAimed = false;
  }
  return draft.text;
}"""

# What "geri al" leaves of each text.
TAKEN_BACK = {
    "Kar var. Sis var.": "Kar var.",
    "Kar var. Sis var ve": "Kar var.",
    "Kar var. Sis var, don bekleniyor. ": "Kar var.",
    "Kar var.": "",
    "": "",
    "kar var. sis var": "kar var.",
    "Kar var.Sis var.": "Kar var.",
    "Kar var mı? Evet!": "Kar var mı?",
    "Kar var. Ayın 3. günü saat 14.30'da 1.250 kişi geldi.": "Kar var.",
    "Kar var. 3. Ordu geldi.": "Kar var.",
    "Kar var. Bugün 1. Lig maçı yok.": "Kar var.",
    "Sıcaklık 25. Yarın kar var.": "Sıcaklık 25.",
    "Sıcaklık 25 °C. Yarın kar var.": "Sıcaklık 25 °C.",
    "Saat 14.30. Kar var.": "Saat 14.30.",
    "Kar var. Prof. Dr. A. Yılmaz ve II. Murat geldi.": "Kar var.",
    "Kar var. Sis, don vb. olaylar www.mgm.gov.tr adresinde.": "Kar var.",
    "Sis, don vb. Kar yok.": "Sis, don vb.",
    "Kar var. “Ilık mı? Serin mi?” diye sordu.": "Kar var.",
    "Ali: “Kar var.” Sis yok.": "Ali: “Kar var.”",
    "Kar var. Yarın (belki!) Muş sisli... ya da karlı.": "Kar var.",
    "Başlık\nKar var": "Başlık\n",
    "Kar var. Sis var.\n\n": "Kar var.",
    "Kar var. [unk] [unk].": "Kar var.",
    "Kar var. Sis var.| Don var.": "Kar var. Don var.",
    "Kar var. Sis var. |Don var.": "Kar var. Don var.",
    "Kar var. Sis var|. Don var.": "Kar var. Don var.",
    "Kar var.| Don var.": "Don var.",
}


def heard(written, inner=None, **more):
    """An utterance with automatic marks. Unless `inner` is given, it begins with no name."""
    inner = inner or written.split()[0].rstrip(".,").replace("İ", "i").lower()
    mark = written[-1] if written[-1] in ".,?" else ""
    return {"written": written, "inner": [inner], "mark": mark, **more}


FITTED = [
    ("Yarın hava", heard("Ilık olacak.", "ılık"), "Yarın hava ılık olacak."),
    ("Yarın", heard("İzmir sisli.", "İzmir"), "Yarın İzmir sisli."),
    ("Yarın", heard("Bağlı'da kar.", "bağlıda"), "Yarın Bağlı'da kar."),
    ("Kar var.", heard("iyi günler."), "Kar var. İyi günler."),
    ("Gelen Dr.", heard("Değil."), "Gelen Dr. değil."),
    ("Yarın| kar var.", heard("Sabah."), "Yarın sabah kar var."),
    ("Yarın kar|.", heard("Var."), "Yarın kar var."),
    ("Yarın| Muş karlı.", heard("Sabah."), "Yarın sabah Muş karlı."),
    ("Kar var. |Don var.", heard("Sis var."), "Kar var. Sis var. Don var."),
    ("Kar var\nSis|\nDon", heard("Var."), "Kar var\nSis var.\nDon"),
    ("Rüzgar kuv|vetli esecek.", heard("Ve soğuk."), "Rüzgar kuvvetli ve soğuk esecek."),
    ("Saat 14.|30'da kar.", heard("Yine."), "Saat 14.30'da yine kar."),
    ("Hava ‹güneşli› olacak.", heard("Kapalı."), "Hava kapalı olacak."),
    ("Hava‹ güneşli ›olacak.", heard("Kapalı,"), "Hava kapalı olacak."),
    ("Hava gü‹neş›li olacak.", heard("Kapalı."), "Hava kapalı olacak."),
    ("‹Bugün› Muş karlı.", heard("Yarın."), "Yarın Muş karlı."),
    ("Hava ‹açık›", heard("Kapalı."), "Hava kapalı"),
    ("Hava ‹açık.› Don var.", heard("Kapalı"), "Hava kapalı. Don var."),
    ("‹Kar var.› Don var.", heard("Sis var mı?"), "Sis var mı? Don var."),
    ("Muş ‹[unk]›, Van açık.", heard("Karlı."), "Muş karlı, Van açık."),
]


@pytest.fixture
def box(serve, page):
    page.goto(f"http://{serve()}/")
    expect(page.locator("#undo")).to_be_disabled()
    return page.locator("#text")


def land(page, utterance, **options):
    page.evaluate(LAND, [utterance, {"punctuated": True, **options}])


def click_before(page, words):
    """Clicks in the text box, which the backdrop's layout tells where."""
    script = """words => {
      const parts = [...document.querySelector("#backdrop").children];
      const node = parts.find((part) => part.textContent.includes(words)).firstChild;
      const range = new Range();
      range.setStart(node, node.data.indexOf(words));
      range.setEnd(node, node.data.indexOf(words) + 1);
      return range.getBoundingClientRect().toJSON();
    }"""
    letter = page.evaluate(script, words)
    page.mouse.click(letter["x"] + 1, letter["y"] + letter["height"] / 2)


def test_the_rules_of_the_text(page, box):
    left = {text: page.evaluate(DICTATE, [text, [{"undo": 1}]]) for text in TAKEN_BACK}
    assert left == TAKEN_BACK
    found = [page.evaluate(DICTATE, [text, [utterance]]) for text, utterance, _ in FITTED]
    assert found == [expected for *_, expected in FITTED]
    for word in ("Doç", "Yrd", "Av", "Sn", "Hz", "Alb", "Op", "bkz", "örn", "T.C", "XIV", "Ş"):
        assert takes_a_full_stop(word)
        assert (
            page.evaluate(DICTATE, [f"Kar var. Bu {word}. Ak geldi.", [{"undo": 1}]]) == "Kar var."
        )


def test_spoken_commands_from_the_words_to_the_text(page, box, recognizer):
    def utterances(stream):
        writer = CommandWriter(language_of(recognizer), Style())
        for text in stream.split("/"):
            each = writer.utterance(Transcript("", tuple(Word(x, 0, 0) for x in text.split())))
            yield {"written": each.written, **placing(each, recognizer, commands=True)}

    # A slash is a pause, and a semicolon is Stop and Start.
    cases = {
        "kar var nokta sis var nokta/geri al": "Kar var.",
        "kar var nokta sis/var/nokta/geri al/don var": "Kar var. Don var",
        "kar var nokta sis/yok geri al don var": "Kar var. Don var",
        "kar var nokta/sis yok geri al don var": "Kar var. Don var",
        "kar var nokta sis yok/nokta geri al": "Kar var.",
        "kar var nokta sis/yok nokta don var geri al geri al": "Kar var.",
        "kar var nokta sis var nokta;don var nokta;geri al geri al": "Kar var.",
        "sıcaklık yirmi beş nokta/sis var geri al": "Sıcaklık 25.",
        "yarın hava;ılık olacak;nokta;iyi günler": "Yarın hava ılık olacak. İyi günler",
        "yarın;ankarada kar;parantez aç az parantez kapa": "Yarın Ankara'da kar (az)",
        "tırnak aç ılık mı soru işareti tırnak kapa;diye sordu": "“Ilık mı?” diye sordu",
    }
    for spoken, expected in cases.items():
        sent = [each for stream in spoken.split(";") for each in utterances(stream)]
        assert page.evaluate(DICTATE, ["", sent]) == expected


def test_a_correction_leaves_the_dictation_point_and_a_click_moves_it(page, box):
    keys = page.keyboard
    land(page, heard("Rüzgar esecek. Kar var."))
    click_before(page, "esecek")
    keys.type("kuv")
    land(page, heard("Sis var."))
    keys.type("vetli ")
    land(page, heard("Don var."))
    expect(box).to_have_value("Rüzgar kuvvetli esecek. Kar var. Sis var. Don var.")

    click_before(page, ". Don")
    for _ in ". D":
        keys.press("Delete")
    keys.type(", d")
    land(page, {"undo": 1})
    expect(box).to_have_value("Rüzgar kuvvetli esecek. Kar var.")

    click_before(page, "Kar")
    land(page, heard("Yarın"))
    land(page, heard("Sis var."))
    expect(box).to_have_value("Rüzgar kuvvetli esecek. Yarın sis var. Kar var.")


def test_a_selection_is_replaced_only_by_speech_that_began_after_it(page, box):
    land(page, heard("Hava güneşli olacak."))
    page.evaluate(HEAR, "kar")
    click_before(page, "güneşli")
    page.keyboard.press("Control+Shift+ArrowRight")
    page.evaluate(HEAR, "")
    land(page, heard("Kar yok."))
    assert box.evaluate(SELECTION) == "güneşli"
    page.evaluate(HEAR, "kapalı")
    page.evaluate(HEAR, "")
    land(page, heard("Kapalı."))
    land(page, heard("Sis yok."))
    expect(box).to_have_value("Hava kapalı olacak. Kar yok. Sis yok.")

    page.keyboard.press("Control+a")
    land(page, {"written": "Dosya."}, isFile=True, punctuated=False)
    page.keyboard.press("Control+c")
    land(page, heard("Son."))
    expect(box).to_have_value("Hava kapalı olacak. Kar yok. Sis yok.\nDosya. Son.")


def test_results_wait_for_a_composition_and_never_part_a_typed_word(page, box):
    box.click()
    page.keyboard.type("Hava ")
    keyboard = page.context.new_cdp_session(page)
    keyboard.send("Input.imeSetComposition", {"text": "ru", "selectionStart": 2, "selectionEnd": 2})
    page.evaluate(START_LANDING, [heard("Olacak."), heard("Kar yok.")])
    expect(page.locator("#editor-state")).to_contain_text("yazmanız bitince")
    expect(box).to_have_value("Hava ru")
    keyboard.send("Input.insertText", {"text": "rüz"})
    expect(box).to_have_value("Hava rüz olacak. Kar yok.")
    page.keyboard.type("garlı")
    land(page, heard("Sis yok."))
    expect(box).to_have_value("Hava rüzgarlı olacak. Kar yok. Sis yok.")


def test_an_utterance_lands_once_in_any_tab_and_after_undo(page, box):
    other = page.context.new_page()
    other.goto(page.url)
    land(page, heard("Kar var."), id="a")
    land(page, heard("Sis var.", undo=1), id="b")
    expect(other.locator("#text")).to_have_value("Sis var.")
    land(other, heard("Sis var."), id="b")
    expect(other.locator("#text")).to_have_value("Sis var.")
    other.close()
    page.click("#undo")
    expect(box).to_have_value("Kar var.")
    page.keyboard.press("Control+y")
    expect(box).to_have_value("Sis var.")
    page.keyboard.press("Control+z")
    page.reload()
    land(page, heard("Sis var.", undo=1), id="b")
    expect(box).to_have_value("Kar var.")
    assert json.loads(page.evaluate("localStorage.draft"))["landed"] == ["a", "b"]

    page.evaluate("() => { Storage.prototype.setItem = () => { throw new Error('full'); }; }")
    with pytest.raises(Exception, match="notSaved"):
        land(page, heard("Don var."), id="c")
    expect(box).to_have_value("Kar var. Don var.")
    expect(page.get_by_text("Tarayıcı taslağı saklayamıyor")).to_be_visible()


def test_each_choice_for_a_doubtful_word_and_the_warnings_of_copy_and_download(page, box):
    lists, warning = page.locator("#doubts select"), page.locator("#export-warning")
    doubts = [
        {"start": 0, "end": 5, "alternatives": ["Karlı", "Kars", "[unk]"]},
        {"start": 6, "end": 9, "alternatives": []},
    ]
    land(page, heard("Hava"))
    land(page, heard("Sisli gün.", doubts=doubts) | {"inner": ["sisli", "karlı", "Kars"]})
    remedies = ["Yeniden söyle", "Klavyeyle yaz", "Kendi sözcüklerime ekle", "Sil"]
    options = ["sisli?", "sisli (doğru)", "karlı", "Kars", *remedies]
    assert lists.first.locator("option").all_text_contents() == options
    lists.first.focus()
    for _ in range(2):
        page.keyboard.press("ArrowDown")
    land(page, heard("[unk] yarın [unk] ve [unk]."))
    expect(lists.first).to_be_focused()
    page.keyboard.press("Enter")
    expect(lists.first).to_be_focused()
    assert lists.last.locator("option").all_text_contents() == ["[unk]?", *remedies]
    expect(page.locator("#doubts-hint")).to_contain_text("yeniden söyleyin")

    page.click("#copy")
    expect(warning).to_contain_text("hâlâ [unk] var")
    assert page.evaluate("navigator.clipboard.readText()") == box.input_value()
    assert serious_faults(page) == []
    lists.nth(1).select_option(label="Kendi sözcüklerime ekle")
    expect(page.locator("#own-text")).to_be_focused()
    lists.nth(1).select_option(label="Sil")
    expect(warning).to_be_hidden()
    lists.nth(1).select_option(label="Klavyeyle yaz")
    page.keyboard.type("Muş")
    page.evaluate("document.querySelector('#dictate').click = () => (window.isStarted = true); 0")
    lists.nth(1).select_option(label="Yeniden söyle")
    assert page.evaluate("isStarted")
    land(page, heard("Van.", "Van"))
    expect(box).to_have_value("Hava karlı gün. Yarın Muş ve Van.")

    with page.expect_download():
        page.click("#download")
    expect(warning).to_have_text(re.compile(r"şüpheli sözcük var \(1\)"))
    lists.select_option(label="gün (doğru)")
    expect(warning).to_be_hidden()
    expect(page.locator("#doubts-hint")).to_be_hidden()
    page.evaluate("delete Navigator.prototype.clipboard")  # as over plain HTTP
    page.click("#copy")
    page.locator("#own-text").press("Control+v")
    expect(page.locator("#own-text")).to_have_value("Hava karlı gün. Yarın Muş ve Van.")
