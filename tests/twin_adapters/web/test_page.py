import pytest
from playwright.sync_api import expect

from tests.servers.browser import chromium, problems_of
from tests.servers.process import wait_until
from tests.system.daemon import messages, run_json, samples_of
from tests.twin_adapters.web.demo_daemon import MARKUP, demo_history, serving
from twin_adapters.demo import unit

expect.set_options(timeout=60_000)
DESK = {"viewport": {"width": 1280, "height": 800}}
PHONE_AT_NIGHT = {"viewport": {"width": 380, "height": 700}, "color_scheme": "dark"}
# By route: what the view shows, and how many charts it has.
VIEWS = {
    "": ("Heating margin", 0),
    "asset/rotor": ("Temperature over the radius", 4),
    "asset/pump_radial": ("Failure modes", 3),
    "asset/pump_axial": ("amplifier z", 3),
    "asset/gt_blade": ("Metal temperature", 3),
    "asset/gt_disk": ("Cracks", 2),
    "asset/gt_liner": ("burn through", 1),
    "asset/gt": ("Hotter than new", 2),
    "tree/plant": ("Share of the blame", 1),
    "alarms": ("Value or comment", 0),
    "starts": ("1 cold", 0),
}


@pytest.mark.parametrize("screen", [DESK, PHONE_AT_NIGHT], ids=["desk", "phone"])
def test_every_view_fits_has_no_errors_and_asks_no_other_host(served, screen):
    with chromium() as browser:
        page, asked = browser.new_page(**screen), []
        problems = problems_of(page)
        page.on("request", lambda request: asked.append(request.url))
        for route, (text, charts) in VIEWS.items():
            page.goto(f"{served.url}/#/{route}")
            expect(page.locator("main")).to_contain_text(text)
            expect(page.locator(".chart:has(.js-line)")).to_have_count(charts)
            assert page.evaluate("document.documentElement.scrollWidth") <= screen["viewport"]["width"], route
            assert not {"undefined", "NaN", "null", "false"} & set(page.inner_text("body").split()), route
        background = page.evaluate("getComputedStyle(document.body).backgroundColor")
    assert problems == []
    assert all(url.startswith(served.url) for url in asked)
    assert (int(background[4:].split(",")[0]) < 60) == (screen is PHONE_AT_NIGHT)


def test_it_shows_the_stores_numbers_with_gaps_and_users_text_as_text(served):
    run_json("ack", "pump_axial_overheating", "--state", served.daemon.state, "--by", MARKUP, "--comment", MARKUP)

    def shows(element, result, form):
        # The store is read anew, since the daemon steps on each minute.
        wait_until(lambda: form(served.daemon.status()[result]) in element.text_content(), f"{result} on the page")

    with chromium() as browser:
        page = browser.new_page(**DESK)
        page.goto(f"{served.url}/#/asset/rotor")
        shows(page.locator(".tile").first, "rotor.heating_margin", "{:.0f} K".format)
        line = page.locator("section", has_text="Metal temperature").locator(".trace:has(.point)").first
        expect(line.locator(".js-line")).to_have_count(2)

        page.goto(f"{served.url}/#/asset/pump_radial")
        shows(page.locator(".pole").nth(2), "pump_radial.coil3.temperature", "{:.0f} °C".format)
        page.goto(f"{served.url}/#/tree/plant")
        shows(page.locator(".tree g.hot[data-name=plant]"), "plant.limit_probability", lambda p: f"{100 * p:.3g} %")
        expect(page.locator(".tree g.hot[data-name*=coil]")).to_have_count(0)
        page.get_by_text("Whole tree").click()
        expect(page.locator(".tree g[data-name='pump_radial.coil1.temperature']")).to_contain_text("<")

        page.goto(f"{served.url}/#/alarms")
        expect(page.locator("td", has_text=MARKUP)).to_have_count(2)
        expect(page.locator(".notice b", has_text=MARKUP)).to_have_count(1)
        assert page.locator("img").count() == 0


def test_the_advice_shows_during_a_start_and_goes_with_its_source(tmp_path):
    with serving(tmp_path, minutes=40) as served, chromium() as browser:
        page, minutes = browser.new_page(**DESK), iter(range(42, 130))
        problems = problems_of(page)

        def is_advised():
            minute = next(minutes)
            served.broker.publish(messages(samples_of(demo_history(minute))[-len(unit.SIGNALS) :]))
            page.wait_for_timeout(1500)
            return served.get("/api/status")[1]["start.withdrawn"] == 0

        while not is_advised():
            pass
        page.goto(f"{served.url}/#/advice/start")
        expect(page.locator(".verdict")).to_contain_text("K/min")
        expect(page.locator("table").first.locator("tr").last).to_contain_text("535")
        expect(page.locator(".chart:has(.js-line)")).to_have_count(2)
        served.broker.stop()
        expect(page.locator("main")).to_contain_text("no advice")
        expect(page.locator(".verdict")).to_have_count(0)
        assert served.daemon.wait_for({"start.withdrawn": 3})["start.go"] is None
    assert problems == []


def test_a_dead_source_and_a_dead_daemon_show_plainly(tmp_path):
    with serving(tmp_path, minutes=10) as served, chromium() as browser:
        page = browser.new_page(**DESK)
        page.goto(f"{served.url}/#/asset/rotor")
        figure, banner = page.locator(".tile .figure").first, page.locator("#banner")
        expect(figure).to_have_css("text-decoration-line", "none")
        expect(banner).to_be_empty()

        served.broker.stop()
        expect(banner).to_contain_text("the source live is down")
        expect(figure).to_have_css("text-decoration-line", "line-through")
        assert (served.get("/healthz")[0], served.get("/readyz")[0]) == (200, 503)
        assert 'turbotwin_result{asset="rotor"' not in served.get("/metrics")[1]

        served.daemon.kill()
        expect(banner).to_contain_text("No answer from the daemon")
        served.broker.start()
        served.daemon.start()
        expect(banner).to_be_empty()
        expect(figure).to_have_css("text-decoration-line", "none")
