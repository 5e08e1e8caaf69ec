apiVersion: 1
datasources:
  - name: TurboTwin
    uid: turbotwin
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    user: grafana
    jsonData:
      version: InfluxQL
      dbName: turbotwin
      httpMode: POST
    secureJsonData:
      password: $INFLUXDB_GRAFANA_PASSWORD
