"""`robustdoa station` in headless Chromium."""

import json
import re

import pytest
from gnuradio.robustdoa import geodesy
from gnuradio.robustdoa.app.settings import Settings, read_settings, write_settings
from support.station import PATIENCE_S, ask, browser, eventually, station, tap_signal, text_of


def click(page, selector):
    element = page.find_element("css selector", selector)
    eventually(element.is_displayed)
    element.click()


@pytest.mark.timeout(3 * PATIENCE_S)
def test_a_tap_on_the_demo_gives_a_bearing_a_sound_and_a_fix_near_the_transmitter():
    with browser(390, 760) as page, station("--demo", "--port", 0) as (process, link):
        truth = ask(link.port, "/api/state")[1]["station"]["truth"]
        transmitter = truth["latitude_deg"], truth["longitude_deg"]
        page.get(link.geturl())
        tap_signal(page, truth["frequency_hz"])

        def points_at_it():
            shown = text_of(page, "#azimuth").rstrip("°")
            here = ask(link.port, "/api/state")[1]["position"]
            if not shown or None in here.values():
                return False
            way = geodesy.path((here["latitude_deg"], here["longitude_deg"]), transmitter)
            return abs((int(shown) + here["heading_deg"] - way.start_deg + 180) % 360 - 180) < 10

        eventually(points_at_it)

        page.execute_script(
            "window.loudest = 0; AudioBufferSourceNode.prototype.start = function () {"
            "  loudest = Math.max(loudest, ...this.buffer.getChannelData(0)); }"
        )
        click(page, "[data-mode=nfm]")
        eventually(lambda: page.execute_script("return loudest > 0.05"))

        def is_located():
            shown = re.match(r"([\d.]+), ([\d.]+): within", text_of(page, "#fix"))
            return shown and geodesy.path(tuple(map(float, shown.groups())), transmitter)[0] < 100

        click(page, "nav [data-tab=place]")
        eventually(is_located)
        assert page.find_elements("css selector", "#map path[stroke='#c00018']")
        fetched = page.execute_script("return performance.getEntries().map(one => one.name)")
        assert not [url for url in fetched if "//" in url and link.netloc not in url]
        # A tap on a signal that has just gone is refused, which is no fault of the page's.
        assert not [entry for entry in page.get_log("browser") if entry["source"] != "network"]
        process.terminate()
        assert process.wait(PATIENCE_S) == 0


@pytest.mark.timeout(3 * PATIENCE_S)
def test_the_first_visit_asks_for_the_array_and_the_page_outlives_the_station(tmp_path):
    path, name = tmp_path / "station.json", "<img src=x id=markup>"
    write_settings(path, Settings(name=name, source="demo", gpsd=None))
    with browser(390, 760) as page:
        with station(path, "--port", 0) as (_, link):
            page.get(link.geturl())
            eventually(page.find_element("id", "welcome").is_displayed)
            assert text_of(page, "#name") == name
            assert not page.find_elements("id", "markup")
            size = page.find_element("name", "size")
            size.clear()
            size.send_keys("0")
            click(page, "#array button")
            eventually(lambda: "radius_m" in text_of(page, "#error"))
            assert read_settings(path).array is None

            size.clear()
            size.send_keys("25,5")
            assert "200 to 500 MHz" in text_of(page, "#suits")  # neighbours are 0.3 m apart
            click(page, "#array button")
            eventually(lambda: "signals" in text_of(page, "#headline"))
            assert json.loads(path.read_text())["array"]["radius_m"] == 0.255
        eventually(lambda: text_of(page, "#headline") == "Reconnecting")
        with station(path, "--port", link.port):
            eventually(lambda: "signals" in text_of(page, "#headline"))
