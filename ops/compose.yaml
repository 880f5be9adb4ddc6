# One host, with one Kafka broker and one PostgreSQL server. Only loopback ports are published.
#   POSTGRES_PASSWORD=... docker compose --file ops/compose.yaml up --build
name: cumpana

x-role: &role
  build: {context: .., dockerfile: ops/Dockerfile}
  restart: unless-stopped
  init: true
  # A role waits for the servers by itself, and makes the topics and tables.
  depends_on: [kafka, postgres]

x-environment: &environment
  CUMPANA_KAFKA: kafka:19092
  CUMPANA_POSTGRES: postgresql://cumpana@postgres/cumpana
  PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
  CUMPANA_CLOCK: ${CUMPANA_CLOCK:-live}

services:
  kafka:
    image: apache/kafka:4.1.0
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      # With no replica, only the disk makes an acknowledged record safe.
      KAFKA_LOG_FLUSH_INTERVAL_MESSAGES: "1"
      # How far each lane has published is kept as a group's offset, which would expire in a week.
      KAFKA_OFFSETS_RETENTION_MINUTES: "5270400"

  postgres:
    image: postgres:18
    restart: unless-stopped
    volumes: ["postgres:/var/lib/postgresql"]
    environment:
      POSTGRES_USER: cumpana
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}

  sequencer:
    <<: *role
    command: [run, sequencer]
    deploy: {replicas: 2}
    environment:
      <<: *environment
      CUMPANA_METRICS: 0.0.0.0:9401

  worker:
    <<: *role
    command: [run, worker]
    deploy: {replicas: 2}
    environment:
      <<: *environment
      CUMPANA_METRICS: 0.0.0.0:9402

  gateway:
    <<: *role
    command: [run, gateway]
    ports: ["127.0.0.1:8080:8080"]
    environment:
      <<: *environment
      CUMPANA_HTTP: 0.0.0.0:8080

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./monitoring/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./monitoring/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./monitoring/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./monitoring/grafana/dashboards:/etc/grafana/dashboards:ro

volumes:
  kafka:
  postgres:
  prometheus:
