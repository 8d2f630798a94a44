# The daemon with PostgreSQL, Prometheus and Grafana. docs/deployment.md says what goes in .env.
name: hydronic

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: { max-size: 10m, max-file: "3" }

services:
  hydronic:
    <<: *service
    build: .
    command:
      - run
      - /etc/hydronic/${SITE_FILE:-office.toml}
      - --data-dir=/var/lib/hydronic
      - --port=8080
      - --set=web.host=0.0.0.0
      - --set=web.viewer_token.env=HYDRONIC_VIEWER_TOKEN
      - --set=web.operator_token.env=HYDRONIC_OPERATOR_TOKEN
      - --set=storage.url=postgresql://hydronic@postgres:5432/hydronic
      - --set=storage.password.env=POSTGRES_PASSWORD
    environment:
      HYDRONIC_VIEWER_TOKEN: ${HYDRONIC_VIEWER_TOKEN:?set it in .env}
      HYDRONIC_OPERATOR_TOKEN: ${HYDRONIC_OPERATOR_TOKEN:?set it in .env}
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    env_file:
      # The secrets that the site file names. Without `raw` (Compose 2.30), a $ in one would start a variable.
      - { path: site.env, required: false, format: raw }
    volumes:
      - ${SITE_DIR:-./config/examples}:/etc/hydronic:ro
      - hydronic:/var/lib/hydronic
    ports: ["127.0.0.1:8080:8080"]
    depends_on: [postgres] # started, not healthy: heating does not wait for the database
    init: true
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    stop_grace_period: 5m # to end a cycle and hand every point back to the BMS

  postgres:
    <<: *service
    image: postgres:17.9-bookworm
    environment:
      POSTGRES_USER: hydronic
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --username=hydronic]
      interval: 30s

  prometheus:
    <<: *service
    image: prom/prometheus:v3.14.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=400d
      - --storage.tsdb.retention.size=5GB
    secrets: [viewer_token]
    volumes:
      - ./config/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:9090:9090"]
    cap_drop: [ALL]

  grafana:
    <<: *service
    image: grafana/grafana:13.2.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      PROMETHEUS_URL: http://prometheus:9090
    volumes:
      - ./config/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./config/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./config/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]
    depends_on: [prometheus]
    cap_drop: [ALL]

secrets:
  viewer_token:
    environment: HYDRONIC_VIEWER_TOKEN

volumes:
  hydronic:
  postgres:
  prometheus:
  grafana:
