# For `promtool test rules`. Each alert is checked once where it must be silent and once where it must fire.
rule_files:
  - ../../../ops/monitoring/alerts.yml
evaluation_interval: 1m

tests:
  - name: an estimate is overdue 2 minutes after its interval and late after 30, also across a worker's restart
    interval: 1m
    input_series:
      - {series: 'cumpana_last_estimate_timestamp_seconds{instance="a"}', values: 0x14 900x5 0x60}
      - {series: 'cumpana_last_estimate_timestamp_seconds{instance="b"}', values: 0x80}
    alert_rule_test:
      - {eval_time: 14m, alertname: EstimateOverdue}
      - {eval_time: 32m, alertname: EstimateOverdue}
      - eval_time: 33m
        alertname: EstimateOverdue
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: An interval ended over 2 minutes ago and has no estimate. The limit is 30 minutes.}
      - {eval_time: 60m, alertname: PublicationLimitMissed}
      - eval_time: 61m
        alertname: PublicationLimitMissed
        exp_alerts: &missed
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "An estimate has missed the 30 minutes of Order 127/2021, Art. 188."}

  - name: an estimate that came late is still reported
    interval: 1m
    input_series:
      - {series: cumpana_estimate_lateness_seconds_count, values: 0x9 1x9 2x9}
      - {series: 'cumpana_estimate_lateness_seconds_bucket{le="1800.0"}', values: 0x9 1x19}
    alert_rule_test:
      - {eval_time: 15m, alertname: PublicationLimitMissed}
      - {eval_time: 25m, alertname: PublicationLimitMissed, exp_alerts: *missed}

  - name: publication is slow when a tenth of the results take over a second
    interval: 1m
    input_series:
      - {series: 'cumpana_publication_latency_seconds_bucket{le="1.0"}', values: 0+100x20 2090+90x20}
      - {series: 'cumpana_publication_latency_seconds_bucket{le="2.5"}', values: 0+100x41}
      - {series: 'cumpana_publication_latency_seconds_bucket{le="+Inf"}', values: 0+100x41}
    alert_rule_test:
      - {eval_time: 25m, alertname: PublicationSlow}
      - eval_time: 40m
        alertname: PublicationSlow
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: More than 1 in 100 live results take over a second to reach Kafka.}

  - name: one worker down is a warning, and a role that is all down or no longer found is critical
    interval: 1m
    input_series:
      - {series: 'up{job="cumpana-sequencer", instance="s"}', values: 1x9 stale}
      - {series: 'up{job="cumpana-gateway", instance="g"}', values: 1x20}
      - {series: 'up{job="cumpana-worker", instance="a"}', values: 1x9 0x10}
      - {series: 'up{job="cumpana-worker", instance="b"}', values: 1x2 0x17}
    alert_rule_test:
      - {eval_time: 4m, alertname: InstanceDown}
      - eval_time: 6m
        alertname: InstanceDown
        exp_alerts:
          - exp_labels: {severity: warning, job: cumpana-worker, instance: b}
            exp_annotations: {summary: cumpana-worker at b does not answer.}
      - {eval_time: 9m, alertname: RoleMissing}
      - eval_time: 12m
        alertname: RoleMissing
        exp_alerts:
          - exp_labels: {severity: critical, job: cumpana-worker}
            exp_annotations: {summary: No instance of cumpana-worker answers.}
          - exp_labels: {severity: critical, job: cumpana-sequencer}
            exp_annotations: {summary: No instance of cumpana-sequencer answers.}

  - name: a standby taking over is no alert, and a clock that then stops is
    interval: 1m
    input_series:
      - {series: 'cumpana_sequencer_leader{instance="a"}', values: 1x4 0x25}
      - {series: 'cumpana_sequencer_leader{instance="b"}', values: 0x5 1x13 0x10}
      - {series: 'cumpana_clock_timestamp_seconds{instance="a"}', values: 0+60x4 0x25}
      - {series: 'cumpana_clock_timestamp_seconds{instance="b"}', values: 0x5 360+60x4 600x8 0x10}
      - {series: 'cumpana_ready{job="cumpana-sequencer", instance="b"}', values: 1x10 0x19}
    alert_rule_test:
      - {eval_time: 6m, alertname: NoLeader}
      - {eval_time: 10m, alertname: ClockBehind}
      - {eval_time: 12m, alertname: InstanceNotReady}
      - eval_time: 13m
        alertname: ClockBehind
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: The market's clock is over 30 seconds behind.}
      - eval_time: 14m
        alertname: InstanceNotReady
        exp_alerts:
          - exp_labels: {severity: critical, job: cumpana-sequencer, instance: b}
            exp_annotations: {summary: cumpana-sequencer at b runs but cannot do its work.}
      - eval_time: 22m
        alertname: NoLeader
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "No sequencer leads, so no input is taken in."}

  - name: a burst that clears is no alert, and a backlog that stays is
    interval: 1m
    input_series:
      - {series: 'cumpana_input_lag_records{topic="offers", partition="0"}', values: 90000x1 0x7 6000x10}
      - {series: 'cumpana_input_lag_records{topic="offers", partition="1"}', values: 0x9 6000x10}
      - {series: 'cumpana_lane_lag_seconds{lane="2"}', values: 900x1 0x7 90x10}
      - {series: 'cumpana_unpublished_outputs{lane="2"}', values: 50x1 0x7 3x10}
      - {series: 'cumpana_feed_lag_outputs{instance="g", journal="live"}', values: 5000x1 0x7 5000x10}
      - {series: 'cumpana_feed_lag_outputs{instance="h", journal="bulk"}', values: 5000x20}
    alert_rule_test:
      - {eval_time: 1m, alertname: InputBacklog}
      - {eval_time: 1m, alertname: LaneBehind}
      - {eval_time: 1m, alertname: OutputsUnpublished}
      - {eval_time: 5m, alertname: FeedsBehind}
      - eval_time: 16m
        alertname: InputBacklog
        exp_alerts:
          - exp_labels: {severity: warning, topic: offers}
            exp_annotations: {summary: "Over 10,000 records wait on offers."}
      - eval_time: 16m
        alertname: LaneBehind
        exp_alerts:
          - exp_labels: {severity: warning, lane: "2"}
            exp_annotations: {summary: Lane 2 is over a minute behind the journal.}
      - eval_time: 16m
        alertname: OutputsUnpublished
        exp_alerts:
          - exp_labels: {severity: critical, lane: "2"}
            exp_annotations: {summary: Lane 2 has had results stored and not on Kafka for 5 minutes.}
      - eval_time: 16m
        alertname: FeedsBehind
        exp_alerts:
          - exp_labels: {severity: warning, instance: g}
            exp_annotations: {summary: "The feeds of g are over 1,000 live results behind."}

  - name: one halted book, failed task or dead letter is enough
    interval: 1m
    input_series:
      - {series: 'cumpana_halted_books{lane="0"}', values: 0x9 1x5}
      - {series: cumpana_failed_tasks_total, values: 0x9 1x5}
      - {series: 'cumpana_dead_letters_total{topic="offers"}', values: 0x9 1x30}
    alert_rule_test:
      - {eval_time: 9m, alertname: BookHalted}
      - {eval_time: 9m, alertname: TaskFailed}
      - {eval_time: 9m, alertname: DeadLetters}
      - eval_time: 10m
        alertname: BookHalted
        exp_alerts:
          - exp_labels: {severity: critical, lane: "0"}
            exp_annotations: {summary: "A bug, or a message for an archived month, has halted a book on lane 0."}
      - eval_time: 10m
        alertname: TaskFailed
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: An auction or a settlement run has failed.}
      - eval_time: 10m
        alertname: DeadLetters
        exp_alerts:
          - exp_labels: {severity: warning, topic: offers}
            exp_annotations: {summary: Records on offers could not be read.}
      - {eval_time: 30m, alertname: DeadLetters}

  - name: a few rejections, outages, errors and dropped clients are normal, and many are not
    interval: 1m
    input_series:
      - {series: 'cumpana_rejections_total{reason="gate_closed"}', values: 0+5x20 300+200x20}
      - {series: 'cumpana_outages_total{part="sequencer"}', values: 0x14 2x5 8+6x20}
      - {series: 'cumpana_http_requests_total{status="200"}', values: 0+1000x41}
      - {series: 'cumpana_http_requests_total{status="401"}', values: 0+500x41}
      - {series: 'cumpana_http_requests_total{status="503"}', values: 0+1x20 120+100x20}
      - {series: cumpana_feed_dropped_clients_total, values: 0+1x20 30+10x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: ManyRejections}
      - {eval_time: 20m, alertname: RepeatedOutages}
      - {eval_time: 20m, alertname: GatewayErrors}
      - {eval_time: 20m, alertname: FeedClientsDropped}
      - eval_time: 35m
        alertname: ManyRejections
        exp_alerts:
          - exp_labels: {severity: warning, reason: gate_closed}
            exp_annotations: {summary: Over 500 rejections for gate_closed in 15 minutes.}
      - eval_time: 35m
        alertname: RepeatedOutages
        exp_alerts:
          - exp_labels: {severity: warning, part: sequencer}
            exp_annotations: {summary: "sequencer keeps losing Kafka, PostgreSQL or its turn."}
      - eval_time: 35m
        alertname: GatewayErrors
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: More than 2 in 100 API requests fail on our side.}
      - eval_time: 35m
        alertname: FeedClientsDropped
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Over 20 feed clients were dropped in 10 minutes for not reading.}

  - name: a role that stops itself says why, whatever the other instances do
    interval: 1m
    input_series:
      - {series: 'cumpana_held{cause="database_behind", instance="a"}', values: 0x4 1x4 0x9}
      - {series: 'cumpana_held{cause="database_behind", instance="b"}', values: 0x19}
      - {series: 'cumpana_held{cause="clock", instance="a"}', values: 0x9 1x9}
    alert_rule_test:
      - {eval_time: 5m, alertname: ClockJumped}
      - eval_time: 5m
        alertname: DatabaseBehind
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "The database lacks what Kafka holds, so the roles have stopped. See docs/cluster.md."}
      - {eval_time: 10m, alertname: DatabaseBehind}
      - eval_time: 10m
        alertname: ClockJumped
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: A broker's clock or the sequencer's has jumped, so the market's is stopped. See docs/cluster.md.

  - name: a dead worker's transaction ends by itself, and one that hangs is an alert
    interval: 1m
    input_series:
      - {series: 'cumpana_open_transaction_seconds{topic="acks", instance="a"}', values: 0 10 70 0x9}
      - {series: 'cumpana_open_transaction_seconds{topic="alarms", instance="a"}', values: 0x3 0+60x8}
      - {series: 'cumpana_open_transaction_seconds{topic="alarms", instance="b"}', values: 0x3 5+60x8}
    alert_rule_test:
      - {eval_time: 2m, alertname: SubscribersStuck}
      - eval_time: 6m
        alertname: SubscribersStuck
        exp_alerts:
          - exp_labels: {severity: critical, topic: alarms}
            exp_annotations: {summary: An open transaction has held back every reader of alarms for over 90 seconds.}

  - name: a burst of rejections counts though it is the first of its reason, and an old total does not
    interval: 1m
    input_series:
      - {series: 'up{instance="a"}', values: 1x50}
      - {series: 'cumpana_rejections_total{reason="unknown_unit", instance="a"}', values: _x20 600x30}
      - {series: 'cumpana_rejections_total{reason="gate_closed", instance="a"}', values: 9000x50}
    alert_rule_test:
      - {eval_time: 5m, alertname: ManyRejections}
      - eval_time: 21m
        alertname: ManyRejections
        exp_alerts:
          - exp_labels: {severity: warning, reason: unknown_unit}
            exp_annotations: {summary: Over 500 rejections for unknown_unit in 15 minutes.}
      - {eval_time: 40m, alertname: ManyRejections}
