"""What the page shows."""

import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from service.core.resources import OFFICE
from service.core.timegrid import STEP
from service.records import Actor, Mode, Severity
from service.site.load import load_site
from service.site.schema import Site
from tests.web.browsing import MARKUP, check_layout, check_view, visiting
from tests.web.buildings import CURVE, cycles_of, mixed_day, released
from tests.web.serving import OPERATOR, alarm, day_in_control, listening, publish

pytestmark = pytest.mark.slow


def test_an_empty_building_claims_nothing(browser, office, tmp_path):
    with listening(office, [], tmp_path) as daemon, visiting(browser, daemon) as page:
        expect(page.locator(".verdict")).to_have_text(["No readings yet", "Starting up", "Nothing", "No estimate yet"])
        check_layout(page, "empty")


def test_a_normal_day(browser, tmp_path):
    with listening(*day_in_control()[:2], tmp_path) as daemon, visiting(browser, daemon) as page:
        verdicts = [
            "room-1 is probably too cold",
            "The controller",
            "1 thermostat probably set too low",
            re.compile(r"About \d+\s%"),
        ]
        expect(page.locator(".verdict")).to_have_text(verdicts)
        expect(page.locator("#header")).to_contain_text("Tue 13 Jan, 11:00")
        expect(page.locator("#glance")).to_contain_text("a model estimate")
        expect(page.locator("#glance")).to_contain_text(re.compile(r"Too cold this week: room-1 for ≈\s1[12]"))
        expect(page.locator("table.comfort tbody th").first).to_contain_text("room-1")
        check_layout(page, "normal")
        chart = page.get_by_role("article", name="room-5").locator("figure")
        for _ in range(2):
            chart.press("ArrowLeft")
        earlier_c = day_in_control()[1][-2].zones["room-5"].temperature_c
        expect(chart.locator("figcaption")).to_contain_text(re.compile(rf"10:45.*Room {earlier_c:.1f}"))
        page.get_by_role("button", name="Year").click()
        with page.expect_download() as download:
            page.get_by_role("button", name="CSV").click()
        assert len(download.value.path().read_text(encoding="utf-8-sig").splitlines()) == 1 + 366


@pytest.mark.parametrize(
    ("cycles", "verdict"), [(2, "All measured zones are warm"), (50, "Warm now, but room-1 is often too cold")]
)
def test_a_room_that_was_cold_all_day_is_not_forgotten_at_night(browser, tmp_path, cycles, verdict):
    site, records, _ = day_in_control()
    with listening(site, records[50 - cycles : 50], tmp_path) as daemon, visiting(browser, daemon) as page:
        expect(page.locator("table.comfort")).to_be_visible()
        expect(page.locator(".verdict").first).to_have_text(verdict)


def test_faults_and_then_silence(browser, tmp_path):
    site, records, _ = day_in_control()
    last = records[-1]
    changes = {"room-2": {"temperature_c": None}, "room-5": {"temperature_c": 17.2, "window_open": True}}
    faulty = replace(
        last,
        zones=last.zones | {name: replace(last.zones[name], **change) for name, change in changes.items()},
        actor=Actor.CURVE,
        fallback=True,
        plan=None,
        reason="The heating curve is in charge: the solver ran out of time.",
        overridden=["room-3.setpoint_c"],
        forecast=replace(last.forecast, source="cached", label="Weather data by Open-Meteo.com"),
    )
    with listening(site, [*records[:40], *records[60:-1], faulty], tmp_path) as daemon:
        publish(daemon.runtime, faulty, [alarm("a", MARKUP), alarm("b", "room-5 is far too cold.", Severity.CRITICAL)])
        with visiting(browser, daemon) as page:
            expect(page.locator(".verdict")).to_contain_text(["room-5 is too cold", "The heating curve", "2 alarms"])
            expect(page.locator("#attention li")).to_contain_text(["far too cold", MARKUP])
            expect(page.get_by_role("article", name="room-2")).to_contain_text("No reading")
            expect(page.get_by_role("article", name="room-3")).to_contain_text("Overridden at the BMS")
            expect(page.get_by_role("link", name="Open-Meteo")).to_have_attribute("href", "https://open-meteo.com/")
            check_layout(page, "faulty")
            daemon.clock.advance(4 * STEP)
            expect(page.locator("#banner")).to_contain_text("dates from Tue 13 Jan, 11:00")
            expect(page.locator(".verdict").first).to_have_text("Not known")
            check_layout(page, "stale")
            page.context.set_offline(True)
            expect(page.locator("#banner")).to_contain_text("does not answer")


def test_two_hundred_zones(browser, tmp_path):
    names = [MARKUP, "x" * 100, *(f"Office {number}" for number in range(198))]
    office, last = load_site(OFFICE), day_in_control()[1][-1]
    walls = [office.walls[0].model_copy(update={"between": (name, "outside")}) for name in names]
    tables = {key: getattr(office, key) for key in office.model_fields_set}
    site = Site(**tables | {"zones": dict.fromkeys(names, office.zones["room-2"]), "walls": walls, "air_exchanges": []})
    zones = dict.fromkeys(names, last.zones["room-2"]) | {"Office 150": replace(last.zones["room-2"], temperature_c=18)}
    plan = replace(last.plan, zones=dict.fromkeys(names, last.plan.zones["room-2"]))
    records = [replace(last, uid=str(ago), time=last.time - ago * STEP, zones=zones, plan=plan) for ago in (2, 1, 0)]
    with listening(site, records, tmp_path) as daemon, visiting(browser, daemon, f"/#token={OPERATOR}") as page:
        expect(page.locator("article h3")).to_have_text(["Office 150", *names[:11]])
        assert OPERATOR not in page.url
        check_layout(page, "large")
        page.get_by_label("Find a zone").fill("office 19")
        expect(page.locator("article")).to_have_count(9)
        expect(page.locator("article path.air").first).to_have_attribute("d", re.compile("^M"))


def test_a_plant_room_with_a_charge_a_low_head_and_a_saving_in_money(browser, tmp_path):
    site, records = mixed_day()
    last = replace(records[-1], elapsed=replace(records[-1].elapsed, hot_water=True))
    records = [*(replace(record, mode=Mode.CONTROL, actor=Actor.CONTROLLER) for record in records[:-1]), last]
    with listening(site, records, tmp_path) as daemon, visiting(browser, daemon) as page:
        verdicts = ["up-2 is too cold", "The heating curve", "1 thermostat set too low", "Nothing saved"]
        expect(page.locator(".verdict")).to_have_text(verdicts)
        expect(page.locator("#glance")).to_contain_text("Cost this week")
        expect(page.get_by_role("article", name="up-2")).to_contain_text(re.compile(r"thermostat\s≈\s20.*turn it up"))
        titles = ["Supply: floor", "Supply: radiators", "Heat pump", "Boiler", "Price of electricity", "Outdoors"]
        expect(page.locator("#plant h3")).to_have_text([*titles, "Share of the water"])
        expect(page.locator("#plant")).to_contain_text("The tank is being charged")
        radiators = page.get_by_role("group", name="Supply: radiators")
        expect(radiators).to_contain_text("Now set to the BMS's own curve")
        radiators.locator("figure").press("ArrowLeft")
        expect(radiators).to_contain_text(f"Supply {records[-1].circuits[1].supply_c:.1f}")
        expect(page.locator("#report")).to_contain_text("Taken off the meters as hot water")
        check_layout(page, "plant-room")


def test_flats_on_district_heat_have_no_boiler_and_no_estimate_passes_for_a_reading(browser, tmp_path):
    site, records = cycles_of("flats", 2, CURVE)
    cold = replace(records[-1].zones["flat-30"], estimate_c=19.0)
    records = [records[0], replace(records[-1], zones=records[-1].zones | {"flat-30": cold})]
    with listening(site, records, tmp_path) as daemon, visiting(browser, daemon) as page:
        expect(page.locator(".verdict").first).to_have_text("flat-30 is probably too cold")
        expect(page.locator("article").first).to_contain_text(re.compile(r"flat-30.*≈\s19.0.*Estimate: no sensor"))
        expect(page.locator("article").nth(1)).to_contain_text("Measured")
        check_layout(page, "flats")
        assert not re.search(r"boiler|gas|fuel", page.inner_text("main"), re.IGNORECASE)


def test_a_large_buildings_figures_fit_a_small_phone(browser, tmp_path):
    site, records = mixed_day()

    def enlarge(route):
        route.fulfill(body=re.sub(r'(_kwh|_kh|_kg|cost)":[\d.]+', r'\1":123456.7', route.fetch().text()))

    with listening(site, records[-9:], tmp_path) as daemon, visiting(browser, daemon, width="phone") as page:
        page.route("**/report?*", enlarge)
        page.get_by_role("button", name="Monthly").click()
        expect(page.locator("#report")).to_contain_text("123,457")
        page.set_viewport_size({"width": 320, "height": 900})
        check_view(page, "large-figures")
        page.unroute_all(behavior="ignoreErrors")


def test_names_in_the_plant_room_stay_text_and_old_records_show(browser, tmp_path):
    site, records, _ = day_in_control()
    last = records[-1]
    source = replace(last.sources[0], name=MARKUP, tariff="y" * 100, price_is_known=True)
    with listening(site, [*map(released, records[-4:])], tmp_path) as daemon, visiting(browser, daemon) as page:
        expect(page.locator("#plant h3")).to_have_text(["Supply water", "Outdoors", "Share of the water"])
        publish(daemon.runtime, replace(last, sources=[source]), [])
        expect(page.locator("#plant h3").nth(1)).to_have_text(f"Boiler: {MARKUP}")
        check_layout(page, "names")


def test_the_api_reference(browser, office, tmp_path):
    with listening(office, [], tmp_path) as daemon, visiting(browser, daemon, "/docs") as page:
        page.get_by_text("/api/v1/history").click()
        expect(page.locator("details[open]")).to_contain_text("resolution")
        page.locator("details[open]").get_by_role("link", name="HistoryPage").click()
        expect(page.locator("#HistoryPage")).to_be_in_viewport()
