"""The page, opened from its file in a real browser."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest
import soundfile
from signals import RATE, panned

from audiosep.files.page import player
from audiosep.jobs import separate
from audiosep.pipeline import separation

FLAGS = "--html", "-p", "panned", "-n", 3, "--set", "fit.iterations=1"
TIMELINE = [("source_2", 2.0, 3.5, None), ("source_1", 0.25, 1.0, None), ("a <b>", 1.0, 2.0, 60)]


@pytest.fixture
def spoken(run, monkeypatch):
    """Eight seconds in `my talk.wav`, in which turns will be found."""
    real = separate.separate

    def with_turns(*arguments):
        stems, account = real(*arguments)
        return stems, replace(
            account, timeline=TIMELINE, turns=True, model=None, positions={}, fits=[]
        )

    monkeypatch.setattr(separate, "separate", with_turns)
    soundfile.write("my talk.wav", panned(seconds=8).sum(0)[::4], RATE // 4)
    return Path("separated/my talk").absolute()


@pytest.fixture
def browser():
    webdriver = pytest.importorskip("selenium.webdriver", reason="selenium is not installed")
    if not (driver := shutil.which("chromedriver")):
        pytest.skip("Chromium and its driver are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or ""
    for flag in ("--headless", "--no-sandbox", "--disable-dev-shm-usage", "--disable-gpu"):
        options.add_argument(flag)
    for flag in (
        "--mute-audio",
        "--window-size=1200,1000",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened


def test_who_speaks_when_is_written_and_belongs_to_the_results(run, spoken, monkeypatch):
    assert "speakers.rttm" in run("separate", "my talk.wav", *FLAGS[1:]).stdout
    assert (spoken / "speakers.rttm").read_text().splitlines()[:2] == [
        "SPEAKER my_talk 1 0.250 0.750 <NA> <NA> source_1 <NA> <NA>",
        "SPEAKER my_talk 1 1.000 1.000 <NA> <NA> a_<b> <NA> <NA>",
    ]
    assert (spoken / "speakers.txt").read_text().splitlines()[2] == "2.000\t3.500\tsource_2"
    monkeypatch.setattr(separate, "separate", separation.separate)
    run("separate", "my talk.wav", "-p", "nmf", "-n", 1)
    assert not list(spoken.glob("speakers.*"))


def test_play_solo_and_seek(run, spoken, browser, monkeypatch):
    from selenium.webdriver import ActionChains, Keys
    from selenium.webdriver.support.wait import WebDriverWait

    def each(name):
        return browser.execute_script(
            f"return [...document.querySelectorAll('audio')].map(a => a.{name})"
        )

    def find(selector):
        return browser.find_elements("css selector", selector)

    def wait(condition):
        WebDriverWait(browser, 60, 0.05).until(lambda _: condition())

    def keys(*pressed):
        find("body")[0].send_keys(*pressed)

    run("separate", "my talk.wav", *FLAGS)
    browser.get((spoken / "report.html").as_uri())
    assert each("volume > 1e-5") == [0, 1, 1, 1]
    assert [len(find(one)) for one in (".stem .turns rect", ".unheard .notes rect")] == [2, 1]

    find("#play")[0].click()
    wait(lambda: min(each("currentTime")) > 0.3)
    keys(" ")
    assert all(each("paused"))

    find(".solo")[1].click()
    assert each("volume > 1e-5") == [0, 0, 1, 0]
    keys("1")
    assert each("volume > 1e-5") == [0, 1, 0, 0]
    keys("m")
    assert each("volume > 1e-5") == [1, 0, 0, 0]
    keys("m", "1", Keys.SHIFT, "3")
    assert each("volume > 1e-5") == [0, 1, 1, 0]

    picture = find(".stem img")[0]
    width = picture.rect["width"]
    ActionChains(browser).move_to_element_with_offset(picture, width // 4, 0).click().perform()
    assert each("currentTime") == pytest.approx(4 * [6], abs=0.05)
    head = "return parseFloat(getComputedStyle(arguments[0], '::after').left)"
    assert browser.execute_script(head, find(".stem .lane")[0]) == pytest.approx(
        0.75 * width, abs=3
    )
    keys(Keys.ARROW_RIGHT)
    assert each("currentTime") == pytest.approx(4 * [7], abs=0.05)
    keys(" ")
    wait(lambda: find("#clock")[0].text == "0:08.0" and find("#play")[0].text == "Play")
    assert browser.get_log("browser") == []

    # A long mixture is played from its own file, in step with an excerpt's stems.
    monkeypatch.setattr(player, "_LARGEST_EMBEDDED", 1)
    run("separate", "my talk.wav", *FLAGS, "--start", 5, "--format", "flac")
    (spoken / "source_3.flac").unlink()
    browser.refresh()
    wait(lambda: "Cannot play source_3" in find("#trouble")[0].text)
    keys(Keys.ARROW_RIGHT)
    assert each("currentTime")[:3] == pytest.approx([6, 1, 1], abs=0.01)

    # FLAC stems still play after a move to their end.
    keys(Keys.SHIFT, Keys.ARROW_RIGHT)
    wait(lambda: not any(each("seeking && !a.error")))
    keys(Keys.HOME, " ")
    wait(lambda: all(0 < time < 3 for time in each("currentTime")[1:3]))
    assert each("error")[:3] == 3 * [None]
    assert "source_1" not in find("#trouble")[0].text
