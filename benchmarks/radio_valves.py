"""A week in the office through a real MQTT broker, with simulated radio valves; then the daemon dies for a weekend."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from zoneinfo import ZoneInfo

from benchmarks.like_for_like import verdict
from benchmarks.scenarios import DE_BILT, EVERYDAY
from service.core.timegrid import STEPS_PER_DAY, STEPS_PER_HOUR, local_midnight
from service.records import Mode
from service.simulation.closed_loop import WARM_UP_DAYS
from tests.adapters.mqtt.mosquitto import Mosquitto
from tests.adapters.mqtt.networks import ZIGBEE, ChirpStack, TheThingsStack, Zigbee2Mqtt
from tests.adapters.mqtt.office import RadioOffice
from tests.public_data import DATA

REPORTED, TUNING = (date(2022, 1, 10), 1), (date(2021, 12, 6), 2)  # a Monday, and a seed
COLD_LIMIT_KH, WRITES_LIMIT = 15, 12
LORAWAN = ["mclimate-vicki", "micropelt-mlr003"] * 2
CASES = {
    "Zigbee2MQTT": (Zigbee2Mqtt, ZIGBEE, "separate", ()),
    "Zigbee2MQTT, without last_seen": (partial(Zigbee2Mqtt, last_seen=False), ZIGBEE, "separate", ()),
    "Zigbee2MQTT, room sensors fed to the valves": (Zigbee2Mqtt, ZIGBEE, "fed", ()),
    "The Things Stack": (TheThingsStack, LORAWAN, "separate", ()),
    "ChirpStack, without a decoder": (partial(ChirpStack, decoder=False), LORAWAN, "separate", ()),
}
WARNINGS = {  # what the manual advises against
    "Zigbee2MQTT, no sensors but the valves' own": (Zigbee2Mqtt, ZIGBEE, "heads", ()),
    "Zigbee2MQTT, repair_time_h = 0": (Zigbee2Mqtt, ZIGBEE, "separate", ("operation.repair_time_h=0",)),
}


def week(name, monday, seed):
    network, models, sensors, settings = (CASES | WARNINGS)[name]
    start = local_midnight(monday - timedelta(WARM_UP_DAYS), ZoneInfo("Europe/Amsterdam"))
    with TemporaryDirectory() as folder, closing(Mosquitto(Path(folder))) as broker:
        options = {"sensors": sensors, "seed": seed, "weather_file": DATA / "weather" / DE_BILT}
        office = RadioOffice(partial(network, broker), models, start, *EVERYDAY, *settings, **options)
        with closing(office), closing(office.network):
            office.runtime.settings.set_mode(Mode.CONTROL)
            office.run(WARM_UP_DAYS * STEPS_PER_DAY)
            before_kh, before_kwh = sum(office.cold_kh.values()), office.plant.truth().fuel_kwh
            records = office.run(7 * STEPS_PER_DAY - 4 * STEPS_PER_HOUR)
            office.close()  # on Sunday at 20:00
            office.run(4 * STEPS_PER_HOUR)
            week_kh, fuel_kwh = sum(office.cold_kh.values()), office.plant.truth().fuel_kwh - before_kwh
            office.run(STEPS_PER_DAY)
    return {
        "cold_kh": week_kh - before_kh,
        "fuel_kwh": fuel_kwh,
        "writes": office.most_writes_in_a_day(),
        "mean_writes": max(len(head.writes) for head in office.heads.values()) / (7 + WARM_UP_DAYS),
        "fallbacks": sum(record.fallback for record in records),
        "doubted": sum("doubtful reading" in record.limited.values() for record in records) / len(records),
        "alarms": [f"{alarm.start:%d %H:%M} {alarm.message}" for alarm in office.alarms],
        "dead_kh": sum(office.cold_kh.values()) - week_kh,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning", action="store_true", help="on the week and seed that are not reported")
    parser.add_argument("--only", action="append", choices=[*CASES, *WARNINGS], help="default: all")
    arguments = parser.parse_args()
    (monday, seed), names = TUNING if arguments.tuning else REPORTED, arguments.only or [*CASES, *WARNINGS]
    with ProcessPoolExecutor(2) as pool:
        for name, got in zip(names, pool.map(partial(week, monday=monday, seed=seed), names), strict=True):
            print(f"{name}: fuel {got['fuel_kwh']:.0f} kWh, {got['fallbacks']} cycles in fallback")
            print(f"  alarms, with the warm-up's: {len(got['alarms'])}", *got["alarms"], sep="\n    ")
            print(f"  cycles with the curve's values for a reading in doubt: {got['doubted']:.0%}")
            print(f"  too cold on the Monday after the daemon has died: {got['dead_kh']:.1f} K h")
            print(f"  writes a day to the busiest valve, on average: {got['mean_writes']:.1f}")
            verdict("most writes to a valve in any 24 hours", got["writes"], WRITES_LIMIT)
            if name in CASES:
                verdict("too cold, K h", got["cold_kh"], COLD_LIMIT_KH)
            else:
                print(f"  too cold: {got['cold_kh']:.1f} K h", flush=True)


if __name__ == "__main__":
    main()
