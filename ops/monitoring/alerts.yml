# For a platform on the live clock. docs/runbook.md says what to do about each alert.
groups:
  - name: cumpana-publication
    rules:
      # A worker reports 0 from its start until it publishes an estimate, so look back past restarts.
      # The next estimate is due one interval, 900 s, after the latest.
      - record: cumpana:estimate_overdue_seconds
        expr: time() - max(max_over_time(cumpana_last_estimate_timestamp_seconds[1d]) > 0) - 900

      - alert: EstimateOverdue
        expr: cumpana:estimate_overdue_seconds > 120
        labels: {severity: critical}
        annotations:
          summary: An interval ended over 2 minutes ago and has no estimate. The limit is 30 minutes.

      - alert: PublicationLimitMissed
        expr: >
          max(cumpana:estimate_overdue_seconds) > 1800
          or sum(increase(cumpana_estimate_lateness_seconds_count[1h]))
          - sum(increase(cumpana_estimate_lateness_seconds_bucket{le=~"1800(\\.0)?"}[1h])) > 0.5
        labels: {severity: critical}
        annotations:
          summary: An estimate has missed the 30 minutes of Order 127/2021, Art. 188.

      - alert: PublicationSlow
        expr: histogram_quantile(0.99, sum by (le) (rate(cumpana_publication_latency_seconds_bucket[5m]))) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: More than 1 in 100 live results take over a second to reach Kafka.

  - name: cumpana-roles
    rules:
      - alert: DatabaseBehind
        expr: max(cumpana_held{cause="database_behind"}) > 0
        labels: {severity: critical}
        annotations:
          summary: The database lacks what Kafka holds, so the roles have stopped. See docs/cluster.md.

      - alert: ClockJumped
        expr: max(cumpana_held{cause="clock"}) > 0
        labels: {severity: critical}
        annotations:
          summary: A broker's clock or the sequencer's has jumped, so the market's is stopped. See docs/cluster.md.

      - alert: RoleMissing
        expr: >
          max by (job) (up{job=~"cumpana-.+"}) == 0
          or absent(up{job="cumpana-sequencer"}) or absent(up{job="cumpana-worker"}) or absent(up{job="cumpana-gateway"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "No instance of {{ $labels.job }} answers."

      - alert: InstanceDown
        expr: up{job=~"cumpana-.+"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} at {{ $labels.instance }} does not answer."

      - alert: InstanceNotReady
        expr: cumpana_ready == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.job }} at {{ $labels.instance }} runs but cannot do its work."

      - alert: NoLeader
        expr: max(cumpana_sequencer_leader) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No sequencer leads, so no input is taken in.

      - alert: ClockBehind
        expr: max(timestamp(cumpana_clock_timestamp_seconds) - (cumpana_clock_timestamp_seconds > 0)) > 30
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The market's clock is over 30 seconds behind.

      - alert: RepeatedOutages
        expr: sum by (part) (increase(cumpana_outages_total[10m])) > 10
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.part }} keeps losing Kafka, PostgreSQL or its turn."

  - name: cumpana-flow
    rules:
      - alert: InputBacklog
        expr: sum by (topic) (cumpana_input_lag_records) > 10000
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Over 10,000 records wait on {{ $labels.topic }}."

      - alert: LaneBehind
        expr: max by (lane) (cumpana_lane_lag_seconds) > 60
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Lane {{ $labels.lane }} is over a minute behind the journal."

      - alert: OutputsUnpublished
        expr: max by (lane) (cumpana_unpublished_outputs) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Lane {{ $labels.lane }} has had results stored and not on Kafka for 5 minutes."

      # Kafka itself ends the transaction of a worker that died, after a minute.
      - alert: SubscribersStuck
        expr: max by (topic) (cumpana_open_transaction_seconds) > 90
        labels: {severity: critical}
        annotations:
          summary: "An open transaction has held back every reader of {{ $labels.topic }} for over 90 seconds."

      - alert: BookHalted
        expr: max by (lane) (cumpana_halted_books) > 0
        labels: {severity: critical}
        annotations:
          summary: "A bug, or a message for an archived month, has halted a book on lane {{ $labels.lane }}."

      - alert: TaskFailed
        expr: sum(increase(cumpana_failed_tasks_total[1h])) > 0
        labels: {severity: critical}
        annotations:
          summary: An auction or a settlement run has failed.

      - alert: DeadLetters
        expr: sum by (topic) (increase(cumpana_dead_letters_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Records on {{ $labels.topic }} could not be read."

      # A reason's counter is born with its first rejections, which `increase` would miss.
      - alert: ManyRejections
        expr: >
          sum by (reason) (
            (cumpana_rejections_total unless cumpana_rejections_total offset 15m) and on (instance) up offset 15m == 1
            or increase(cumpana_rejections_total[15m])
          ) > 500
        labels: {severity: warning}
        annotations:
          summary: "Over 500 rejections for {{ $labels.reason }} in 15 minutes."

  - name: cumpana-gateway
    rules:
      - alert: GatewayErrors
        expr: >
          sum(rate(cumpana_http_requests_total{status=~"5.."}[5m])) / sum(rate(cumpana_http_requests_total[5m])) > 0.02
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: More than 2 in 100 API requests fail on our side.

      - alert: FeedsBehind
        expr: max by (instance) (cumpana_feed_lag_outputs{journal="live"}) > 1000
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The feeds of {{ $labels.instance }} are over 1,000 live results behind."

      - alert: FeedClientsDropped
        expr: sum(increase(cumpana_feed_dropped_clients_total[10m])) > 20
        labels: {severity: warning}
        annotations:
          summary: Over 20 feed clients were dropped in 10 minutes for not reading.
