global:
  scrape_interval: 60s
  evaluation_interval: 60s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: hydronic # the alerts and dashboards rely on this name
    authorization:
      credentials_file: /run/secrets/viewer_token
    static_configs:
      - targets: ["hydronic:8080"] # one for each building
