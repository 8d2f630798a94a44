"""`hydronic notify`."""

import typer

from service.alarms.destination import DeliveryError
from service.alarms.notifier import destinations_of
from service.cli.common import SetOption, SiteArgument, out
from service.core.errors import InputError
from service.records.outbox import Outbox
from service.site.load import load_site


def notify(site_file: SiteArgument, assignments: SetOption = None) -> None:
    """Send a test message to everyone in operation.notify. The daemon need not run."""
    people = [each for each in destinations_of(load_site(site_file, assignments or ())) if each.is_person]
    if not people:
        raise InputError('operation.notify: lists nobody; add a secret that holds an Apprise URL: [{ env = "NAME" }]')
    for person in people:
        person.verify()
    all_sent = True
    for person in people:
        try:
            person.send([], Outbox())
            out.print(f"Sent a test to {person.label}.", soft_wrap=True)
        except DeliveryError as error:
            out.print(f"Cannot send to {person.label}: {error}.", soft_wrap=True)
            all_sent = False
    if not all_sent:
        raise typer.Exit(1)
