"""The members' pages in other languages."""

import re
from pathlib import Path

import pytest
from conftest import BROWSER, QUIET_BROWSER, page_text, warnings_in, write_cells
from households import MARCH, invoice, price, write_households

from eaprice.io.notes import Notes
from eaprice.report import words

SHIPPED = Path(words.__file__).parent / "languages"
FEES = (
    "{name: Grid, per: kWh, amount: 0.1, "
    "when: [{hours: 17-21, months: [11, 12, 1, 2, 3], amount: 0.5}]}",
    "{name: Capacity, per: kW, amount: 1200, peak: {highest: 3}}",
)


@pytest.fixture
def priced(cli, once):
    def build():
        write_households(*FEES)
        price(cli, MARCH)

    once("households with bands and peaks", build)
    return cli


def own_words(old, new):
    text = (SHIPPED / "en.yaml").read_text("utf-8")
    assert old in text
    Path("words.yaml").write_text(text.replace(old, new), "utf-8")
    return "--set=invoices.language=words.yaml"


@pytest.mark.parametrize("language", ["da", "de"])
def test_each_shipped_language_has_every_word_with_its_placeholders(language):
    notes = Notes()
    words.words_in(f"{language}.yaml", SHIPPED, notes)
    assert notes.warnings == []


@pytest.mark.parametrize(
    ("language", "phrases"),
    [
        ("en", ["Invoice 1", "2026-03-30 to 2026-03-31", "1,513.00", "17:00–21:00, Nov–Mar"]),
        ("da", ["Faktura 1", "30. mar. 2026 til 31. mar. 2026", "1.513,00", "nov.–mar.", "25 %"]),
        ("de", ["Rechnung 1", "30.03.2026 bis 31.03.2026", "1.513,00", "48,000 kWh", "ct/kWh"]),
    ],
)
def test_a_page_has_its_languages_numbers_and_dates_but_the_csv_has_not(priced, language, phrases):
    in_english = invoice(priced, *MARCH).rows
    rows = invoice(priced, *MARCH, "--issue", f"--set=invoices.language={language}").rows
    assert [row["total"] for row in rows] == [row["total"] for row in in_english]
    assert [phrase for phrase in phrases if phrase not in page_text(1)] == []
    assert f'<html lang="{language}"' in Path("invoices/batch-0001/000001.html").read_text("utf-8")


def test_a_correction_gives_its_reason_in_both_languages(priced):
    invoice(priced, *MARCH, "--issue")
    write_cells("meters.csv", "a [kWh]", 0.5, "2026-03-30T05", "2026-03-30T06")
    invoice(priced, *MARCH, "--issue", "--set=invoices.language=de")
    assert "Ihre Messwerte für 30.03.2026 wurden korrigiert." in page_text(3)
    reason = priced("ledger", "config.yaml", "--format=csv").rows[-1]["reason"]
    assert reason == "Your readings of 2026-03-30 were corrected."


def test_the_price_sheet_takes_the_language_of_its_run(cli):
    write_households()
    price(cli, [*MARCH, "--set=invoices.language=da"])
    cli("announce", "--out=sheet.html")
    sheet = Path("sheet.html").read_text("utf-8")
    assert "Elpriser for 31. mar. 2026" in sheet
    assert "<td>5,00</td>" in sheet


def test_an_operators_words_are_text(priced):
    language = own_words("charges: Charges", "charges: <script>NO</script>")
    text = Path("words.yaml").read_text("utf-8").replace("locale: en", "locale: sv")
    Path("words.yaml").write_text(text.replace("payment: Payment\n", ""), "utf-8")
    (said,) = warnings_in(invoice(priced, *MARCH, "--issue", language))
    assert 'words.yaml lacks "payment"' in said
    assert "<script>" not in Path("invoices/batch-0001/000001.html").read_text("utf-8")
    assert "<script>NO</script>" in page_text(1)
    assert "1 513,00" in page_text(1)


@pytest.mark.parametrize(
    ("old", "new", "phrase"),
    [
        ("charges:", "charge:", 'unknown key. Did you mean "charges"'),
        ("Invoice {number}", "Invoice {nummer}", "must have {number}"),
        ("Invoice {number}", "Invoice {number} {number.prefix}", "no other braces"),
        ("charges: Charges", "charges: [a]", "no text"),
        ("locale: en", "locale: xx", "`locale` or `date_format`"),
        ("yyyy-MM-dd", "yyyy-MM-dd HH", "`locale` or `date_format`"),
    ],
)
def test_a_faulty_file_of_words_issues_nothing(priced, old, new, phrase):
    invoice(priced, *MARCH, "--issue", own_words(old, new)).refuses("words.yaml", phrase)
    assert not Path("invoices").exists()


def test_an_unknown_language_is_refused_before_the_months_end(priced):
    priced("check", "config.yaml", "--set=invoices.language=sv").refuses("neither da nor de nor en")


@pytest.mark.skipif(BROWSER is None, reason="no Chromium or Chrome on PATH")
def test_both_pages_fit_a_phone_and_one_sheet_of_a4_in_each_language(priced):
    playwright = pytest.importorskip("playwright.sync_api")
    config = Path("config.yaml").read_text()
    with playwright.sync_playwright() as driver:
        tab = driver.chromium.launch(executable_path=BROWSER, args=QUIET_BROWSER).new_page()
        for language in ("en", "da", "de"):
            Path("config.yaml").write_text(f"{config}  language: {language}\n")
            invoice(priced, *MARCH, "--out=drafts")
            priced("announce", "--config=config.yaml", "--all-in", "--out=sheet.html")
            for path in (Path("drafts/draft-1.html"), Path("sheet.html")):
                for width in (900, 360):
                    tab.set_viewport_size({"width": width, "height": 800})
                    tab.goto(path.resolve().as_uri())
                    assert tab.evaluate("document.documentElement.scrollWidth") <= width
                assert len(re.findall(rb"/Type\s*/Page\b", tab.pdf(format="A4"))) == 1
