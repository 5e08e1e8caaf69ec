# ./make-passwords, then: docker compose up --detach --build. See docs/deployment.md.
name: turbotwin

x-service: &service
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local # it rotates, which the default does not

services:
  twin:
    <<: *service
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    hostname: turbotwin # certificates name it, so it must outlast the container
    init: true
    read_only: true
    tmpfs: [/tmp]
    command: run /etc/turbotwin/plant.toml --state /var/lib/turbotwin ${TWIN_OPTIONS:-}
    environment:
      MQTT_TWIN_PASSWORD: ${MQTT_TWIN_PASSWORD:?run ./make-passwords}
      INFLUXDB_TWIN_PASSWORD: ${INFLUXDB_TWIN_PASSWORD:?run ./make-passwords}
    volumes:
      - ./plant:/etc/turbotwin:ro
      - twin-state:/var/lib/turbotwin
      - twin-kernels:/var/cache/turbotwin
    ports: ["127.0.0.1:8080:8080"]
    healthcheck:
      test: [CMD, python, -c, "import http.client as h; c = h.HTTPConnection('127.0.0.1:8080'); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
      interval: 30s
      timeout: 10s
      start_period: 5m
    stop_grace_period: 2m
    depends_on: [mosquitto, influxdb]

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0.22
    user: "1883:1883"
    read_only: true
    tmpfs: [/tmp, "/mosquitto/run:uid=1883,gid=1883,mode=700"]
    entrypoint: [sh, /mosquitto/config/start]
    environment:
      MQTT_TWIN_PASSWORD: ${MQTT_TWIN_PASSWORD:?run ./make-passwords}
      MQTT_GATEWAY_PASSWORD: ${MQTT_GATEWAY_PASSWORD:?run ./make-passwords}
      MQTT_VIEWER_PASSWORD: ${MQTT_VIEWER_PASSWORD:?run ./make-passwords}
    volumes:
      - ./mosquitto:/mosquitto/config:ro
      - mosquitto:/mosquitto/data
    ports: ["127.0.0.1:1883:1883"]
    stop_grace_period: 1m # it saves its queue

  influxdb:
    <<: *service
    image: influxdb:1.11.8
    environment:
      INFLUXDB_REPORTING_DISABLED: "true"
      INFLUXDB_MONITOR_STORE_ENABLED: "false"
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      INFLUXDB_HTTP_PPROF_ENABLED: "false"
      INFLUXDB_HTTP_LOG_ENABLED: "false"
      INFLUXDB_DATA_QUERY_LOG_ENABLED: "false"
      # The image reads the rest at the first start only.
      INFLUXDB_DB: turbotwin
      INFLUXDB_ADMIN_USER: admin
      INFLUXDB_ADMIN_PASSWORD: ${INFLUXDB_ADMIN_PASSWORD:?run ./make-passwords}
      INFLUXDB_WRITE_USER: twin
      INFLUXDB_WRITE_USER_PASSWORD: ${INFLUXDB_TWIN_PASSWORD:?run ./make-passwords}
      INFLUXDB_READ_USER: grafana
      INFLUXDB_READ_USER_PASSWORD: ${INFLUXDB_GRAFANA_PASSWORD:?run ./make-passwords}
    volumes:
      - influxdb:/var/lib/influxdb
    ports: ["127.0.0.1:8086:8086"]

  grafana:
    <<: *service
    image: grafana/grafana:12.2.1
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?run ./make-passwords}
      INFLUXDB_GRAFANA_PASSWORD: ${INFLUXDB_GRAFANA_PASSWORD:?run ./make-passwords}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/overview.json
      # Nothing calls home.
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      GF_PLUGINS_PUBLIC_KEY_RETRIEVAL_DISABLED: "true"
      GF_SECURITY_DISABLE_GRAVATAR: "true"
      GF_SNAPSHOTS_EXTERNAL_ENABLED: "false"
    volumes:
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]
    depends_on: [influxdb]

volumes:
  twin-state:
  twin-kernels:
  mosquitto:
  influxdb:
  grafana:
