apiVersion: 1
providers:
  - name: TurboTwin
    folder: TurboTwin
    type: file
    options:
      path: /etc/grafana/dashboards
