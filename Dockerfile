# For amd64 and arm64: every dependency has a wheel for both, so nothing is compiled.
ARG BASE=python:3.11.14-slim-bookworm

FROM ${BASE} AS build
WORKDIR /src
COPY . .
# We call none of CasADi's bundled solvers. They are most of its size, and the notice of METIS limits redistribution.
RUN python -m venv /opt/hydronic \
    && /opt/hydronic/bin/pip install --quiet --no-cache-dir --only-binary :all: --constraint constraints.txt \
        '.[bacnet,modbus,mqtt,postgres]' \
    && find /opt/hydronic/lib/python3*/site-packages/casadi -maxdepth 1 -type f ! -name 'libcasadi.so.*' \
        \( -name 'lib*' -o -name cbc -o -name clp -o -name highs \) -delete

FROM ${BASE}
RUN useradd --uid 10001 --user-group --create-home --home-dir /var/lib/hydronic --shell /usr/sbin/nologin hydronic
COPY --from=build /opt/hydronic /opt/hydronic
ENV PATH=/opt/hydronic/bin:$PATH PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /var/lib/hydronic
VOLUME /var/lib/hydronic
EXPOSE 8080
HEALTHCHECK --interval=30s --timeout=10s --start-period=180s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8080); c.request('GET', '/healthz'); assert c.getresponse().status == 200"]
ENTRYPOINT ["hydronic"]
CMD ["run", "/etc/hydronic/site.toml", "--data-dir=/var/lib/hydronic", "--port=8080", "--set=web.host=0.0.0.0"]
