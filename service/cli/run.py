"""`hydronic run`."""

from service.cli.common import DEFAULT_DATA_DIR, DataDirOption, PortOption, SetOption, SiteArgument
from service.core.clocks import SystemClock
from service.daemon.app import open_building, open_daemon, open_resources
from service.daemon.loop import quarter_hours
from service.daemon.process import prepare_process
from service.daemon.site_file import SiteFile
from service.web.tokens import load_tokens


def run(
    site_file: SiteArgument,
    port: PortOption = None,
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    assignments: SetOption = None,
) -> None:
    """Run the daemon in real time: a cycle at once, then one every quarter hour. It follows edits of SITE."""
    prepare_process(reloads=True)
    file = SiteFile(site_file, assignments or ())
    site, clock = file.first_site, SystemClock()
    tokens = load_tokens(site.web)
    with (
        open_resources(site, data_dir, port) as resources,
        open_building(resources, clock) as (client, weather),
        open_daemon(resources, client, weather, clock, tokens, file) as daemon,
    ):
        print(f"{site.site.name}, in {daemon.runtime.settings.mode} mode: {resources.address}", flush=True)
        daemon.serve(quarter_hours())
