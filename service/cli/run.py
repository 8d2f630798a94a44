"""`hydronic run`."""

from service.cli.common import DEFAULT_DATA_DIR, DataDirOption, SetOption, SiteArgument
from service.cli.serving import PortOption, open_building, open_daemon, open_premises, prepare_process
from service.core.clocks import SystemClock
from service.runtime.daemon import quarter_hours
from service.site.load import load_site
from service.web.tokens import load_tokens


def run(
    site_file: SiteArgument,
    port: PortOption = None,
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    assignments: SetOption = None,
) -> None:
    """Run the daemon in real time: a cycle at once, then one every quarter hour."""
    prepare_process()
    site, clock = load_site(site_file, assignments or ()), SystemClock()
    tokens = load_tokens(site.web)
    with (
        open_premises(site, data_dir, port) as premises,
        open_building(premises, clock) as (points, weather),
        open_daemon(premises, points, weather, clock, tokens) as daemon,
    ):
        print(f"{site.site.name}, in {daemon.desk.mode} mode: {premises.address}", flush=True)
        daemon.serve(quarter_hours())
