apiVersion: 1
providers:
  - name: hydronic
    type: file
    folder: hydronic
    updateIntervalSeconds: 60
    allowUiUpdates: false
    options:
      path: /etc/grafana/dashboards
