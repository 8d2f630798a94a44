from itertools import repeat

import httpx
import pytest

from adapters.prices.server import Server
from service.prices.live_feed import PriceError
from tests.prices.market import tariff


def server(answer, **keys):
    return Server("https://prices.example", "/price", tariff(**keys), httpx.MockTransport(answer))


def test_an_endless_reply_is_cut_off_by_size_or_by_time():
    with pytest.raises(PriceError, match="longer than 5 MB"):
        server(lambda _: httpx.Response(200, content=repeat(b" " * 100_000))).get({})
    with pytest.raises(PriceError, match="no whole reply within"):
        server(lambda _: httpx.Response(200, content=repeat(b" ")), timeout_s=0.001).get({})


@pytest.mark.parametrize(("kind", "message"), [(httpx.ConnectError, "check the network"), (httpx.ReadTimeout, "10 s")])
def test_a_failure_does_not_quote_the_address(kind, message):
    def fail(request):
        raise kind(str(request.url))

    with pytest.raises(PriceError, match=message) as error:
        server(fail).get({"securityToken": "hush"})
    assert "hush" not in str(error.value)


def test_a_public_service_is_spared_a_second_request_and_a_redirect_is_not_followed():
    requests = []
    public = server(lambda request: requests.append(request) or httpx.Response(302, headers={"Location": "/other"}))
    assert public.get({})[0] == 302
    with pytest.raises(PriceError, match="at most once in 30 s"):
        public.get({})
    assert len(requests) == 1
