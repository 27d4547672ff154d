# promtool test rules deploy/prometheus/rules.test.yml
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: a drift pages once, also when its stream moves to another worker, and then ends
    interval: 1m
    input_series:
      - {series: 'fou_last_drift_timestamp_seconds{stream="a",instance="1"}', values: "_x5 300x3 stale"}
      - {series: 'fou_last_drift_timestamp_seconds{stream="a",instance="2"}', values: "_x10 300x30"}
    alert_rule_test:
      - {eval_time: 4m, alertname: HurstDrift}
      - eval_time: 11m
        alertname: HurstDrift
        exp_alerts:
          - exp_labels: {severity: page, stream: a}
            exp_annotations: {summary: H of a has changed, runbook: "docs/runbook.md#hurstdrift"}
      - {eval_time: 21m, alertname: HurstDrift}

  - name: only a band that is wholly outside the range alerts
    interval: 1m
    input_series:
      - {series: 'fou_hurst_lower{stream="high"}', values: 0.96x10}
      - {series: 'fou_hurst_lower{stream="straddling"}', values: 0.9x10}
      - {series: 'fou_hurst_upper{stream="straddling"}', values: 0.99x10}
      - {series: 'fou_hurst_upper{stream="low"}', values: 0.04x10}
    alert_rule_test:
      - {eval_time: 3m, alertname: HurstOutOfRange}
      - eval_time: 7m
        alertname: HurstOutOfRange
        exp_alerts:
          - exp_labels: {severity: ticket, stream: high}
            exp_annotations:
              summary: The whole band for H of high is outside the expected range
              runbook: docs/runbook.md#hurstoutofrange
          - exp_labels: {severity: ticket, stream: low}
            exp_annotations:
              summary: The whole band for H of low is outside the expected range
              runbook: docs/runbook.md#hurstoutofrange

  - name: broken reversion alerts while its flag stands, and no other flag does
    interval: 1m
    input_series:
      - {series: 'fou_flag{stream="a",flag="reversion_broken"}', values: "_x2 1x5 stale"}
      - {series: 'fou_flag{stream="b",flag="changed"}', values: 1x20}
    alert_rule_test:
      - eval_time: 5m
        alertname: ReversionBroken
        exp_alerts:
          - exp_labels: {severity: ticket, stream: a}
            exp_annotations: {summary: a has stopped returning to its mean, runbook: "docs/runbook.md#reversionbroken"}
      - {eval_time: 10m, alertname: ReversionBroken}
      - eval_time: 10m
        alertname: HurstChanged
        exp_alerts:
          - exp_labels: {severity: info, stream: b}
            exp_annotations:
              summary: The estimate of b rests on what came after a change of H
              runbook: docs/runbook.md#hurstchanged

  - name: a doubtful kind is named
    interval: 1m
    input_series:
      - {series: 'fou_flag{stream="a",flag="doubtful_kind"}', values: 1x20}
      - {series: 'fou_stream_info{stream="a",kind="level",dt="1"}', values: 1x20}
      - {series: 'fou_stream_info{stream="b",kind="level",dt="1"}', values: 1x20}
    alert_rule_test:
      - eval_time: 16m
        alertname: DoubtfulKind
        exp_alerts:
          - exp_labels: {severity: ticket, stream: a, kind: level}
            exp_annotations:
              summary: a is read as the kind level, and another fits better
              runbook: docs/runbook.md#doubtfulkind

  - name: a stream that can have no estimate says why, and a young one is left alone
    interval: 1m
    input_series:
      - {series: 'fou_no_estimate{stream="holes",reason="broken"}', values: 1x20}
      - {series: 'fou_no_estimate{stream="young",reason="few"}', values: 1x20}
      - {series: 'fou_samples_total{stream="young"}', values: 0+1x20}
      - {series: 'fou_no_estimate{stream="old",reason="few"}', values: 1x20}
      - {series: 'fou_samples_total{stream="old"}', values: 5000+1x20}
      - {series: 'fou_no_estimate{stream="idle",reason="constant"}', values: 1x20}
    alert_rule_test:
      - eval_time: 16m
        alertname: NoEstimate
        exp_alerts:
          - exp_labels: {severity: ticket, stream: holes, reason: broken}
            exp_annotations:
              summary: "holes gets ticks, but has no estimate: broken"
              runbook: docs/runbook.md#noestimate
          - exp_labels: {severity: ticket, stream: old, reason: few}
            exp_annotations:
              summary: "old gets ticks, but has no estimate: few"
              runbook: docs/runbook.md#noestimate
      - eval_time: 16m
        alertname: StreamConstant
        exp_alerts:
          - exp_labels: {severity: info, stream: idle}
            exp_annotations:
              summary: idle does not vary, so it has no H
              runbook: docs/runbook.md#streamconstant

  - name: lasting trouble with the input raises a ticket, and one bad record does not
    interval: 1m
    input_series:
      - {series: 'fou_samples_total{stream="late"}', values: 0+10x50}
      - {series: 'fou_irregular_ticks_total{stream="late",reason="late"}', values: 0+10x50}
      - {series: 'fou_samples_total{stream="fine"}', values: 0+10x50}
      - {series: 'fou_irregular_ticks_total{stream="fine",reason="missing"}', values: 0+1x50}
      - {series: 'fou_rejected_records_total{reason="bad_value"}', values: 0+1x50}
      - {series: 'fou_rejected_records_total{reason="malformed"}', values: 0x15 1x35}
    alert_rule_test:
      - eval_time: 40m
        alertname: TicksUnused
        exp_alerts:
          - exp_labels: {severity: ticket, stream: late}
            exp_annotations:
              summary: Most ticks of late are missing or out of order
              runbook: docs/runbook.md#ticksunused
      - eval_time: 29m
        alertname: InputRejected
        exp_alerts:
          - exp_labels: {severity: ticket, reason: bad_value}
            exp_annotations:
              summary: Input keeps being left out, as bad_value
              runbook: docs/runbook.md#inputrejected

  - name: a stream that stops is stale, and one that moves is not split
    interval: 1m
    input_series:
      - {series: 'fou_samples_total{stream="stopped",instance="1"}', values: "0+10x5 50x30"}
      - {series: 'fou_samples_total{stream="moved",instance="1"}', values: "0+10x5 stale"}
      - {series: 'fou_samples_total{stream="moved",instance="2"}', values: "_x5 50+10x30"}
    alert_rule_test:
      - {eval_time: 14m, alertname: StreamStale}
      - {eval_time: 17m, alertname: StreamSplit}
      - eval_time: 17m
        alertname: StreamStale
        exp_alerts:
          - exp_labels: {severity: ticket, stream: stopped}
            exp_annotations:
              summary: stopped has had no tick for 10 minutes
              runbook: docs/runbook.md#streamstale

  - name: a stream on two workers is split
    interval: 1m
    input_series:
      - {series: 'fou_samples_total{stream="a",job="j",instance="1"}', values: 0+10x20}
      - {series: 'fou_samples_total{stream="a",job="j",instance="2"}', values: 0+7x20}
    alert_rule_test:
      - eval_time: 12m
        alertname: StreamSplit
        exp_alerts:
          - exp_labels: {severity: ticket, job: j, stream: a}
            exp_annotations:
              summary: Several workers each see a part of a
              runbook: docs/runbook.md#streamsplit

  - name: lag is added up over partitions, and must last
    interval: 1m
    input_series:
      - {series: 'fou_consumer_lag_records{job="j",partition="0"}', values: 60000x20}
      - {series: 'fou_consumer_lag_records{job="j",partition="1"}', values: 60000x20}
    alert_rule_test:
      - {eval_time: 8m, alertname: ConsumerLag}
      - eval_time: 12m
        alertname: ConsumerLag
        exp_alerts:
          - exp_labels: {severity: page, job: j}
            exp_annotations:
              summary: The workers are 120k records behind
              runbook: docs/runbook.md#consumerlag

  - name: a dead worker pages, and so does one that answers but cannot consume
    interval: 1m
    input_series:
      - {series: 'up{job="fou-stream",instance="dead"}', values: "1 1 0x10"}
      - {series: 'up{job="fou-stream",instance="stuck"}', values: 1x12}
      - {series: 'fou_ready{job="fou-stream",instance="stuck"}', values: "1 1 0x10"}
    alert_rule_test:
      - {eval_time: 3m, alertname: WorkerDown}
      - eval_time: 6m
        alertname: WorkerDown
        exp_alerts:
          - exp_labels: {severity: page, job: fou-stream, instance: dead}
            exp_annotations: &down
              summary: A worker is down or not consuming
              runbook: docs/runbook.md#workerdown
          - exp_labels: {severity: page, job: fou-stream, instance: stuck}
            exp_annotations: *down

  - name: no worker at all pages
    interval: 1m
    alert_rule_test:
      - eval_time: 4m
        alertname: WorkerDown
        exp_alerts:
          - exp_labels: {severity: page, job: fou-stream}
            exp_annotations: *down

  - name: under any job's name, a healthy worker is quiet and only a worker's death pages
    interval: 1m
    input_series:
      - {series: 'up{job="pods",instance="worker"}', values: "1x9 0x9"}
      - {series: 'fou_ready{job="pods",instance="worker"}', values: "1x9 stale"}
      - {series: 'up{job="pods",instance="other"}', values: 0x20}
    alert_rule_test:
      - {eval_time: 8m, alertname: WorkerDown}
      - eval_time: 15m
        alertname: WorkerDown
        exp_alerts:
          - exp_labels: {severity: page, job: pods, instance: worker}
            exp_annotations: *down

  - name: a worker that is scaled away is not missed, but a deployment's last one is
    interval: 1m
    input_series:
      - {series: 'fou_ready{job="pods",namespace="a",instance="1"}', values: 1x20}
      - {series: 'fou_ready{job="pods",namespace="a",instance="2"}', values: "1x5 stale"}
      - {series: 'fou_ready{job="pods",namespace="b",instance="3"}', values: "1x5 stale"}
    alert_rule_test:
      - eval_time: 15m
        alertname: WorkerDown
        exp_alerts:
          - exp_labels: {severity: page, job: pods, namespace: b}
            exp_annotations: *down

  - name: one deployment's stream does not hide another's
    interval: 1m
    input_series:
      - {series: 'fou_samples_total{job="live",stream="a"}', values: 100+10x20}
      - {series: 'fou_samples_total{job="still",stream="a"}', values: 50x20}
    alert_rule_test:
      - eval_time: 15m
        alertname: StreamStale
        exp_alerts:
          - exp_labels: {severity: ticket, job: still, stream: a}
            exp_annotations:
              summary: a has had no tick for 10 minutes
              runbook: docs/runbook.md#streamstale

  - name: a rebuild from history pages no one
    interval: 1m
    input_series:
      - {series: 'fou_consumer_lag_records{job="j",partition="0"}', values: 90000000-100000x60}
      - {series: 'fou_last_drift_timestamp_seconds{job="j",stream="a"}', values: -400000+3000x60}
    alert_rule_test:
      - {eval_time: 12m, alertname: ConsumerLag}
      - {eval_time: 40m, alertname: ConsumerLag}
      - {eval_time: 12m, alertname: HurstDrift}

  - name: ticks whose spacing does not suit dt
    interval: 1m
    input_series:
      - {series: 'fou_unsuitable_spacing_seconds{stream="a",instance="1"}', values: 300x20}
    alert_rule_test:
      - {eval_time: 5m, alertname: UnsuitableSpacing}
      - eval_time: 12m
        alertname: UnsuitableSpacing
        exp_alerts:
          - exp_labels: {severity: ticket, stream: a}
            exp_annotations:
              summary: The ticks of a are 300 s apart, far from dt
              runbook: docs/runbook.md#unsuitablespacing

  - name: fits that stay behind alert, and those that catch up after a restart do not
    interval: 1m
    input_series:
      - {series: 'fou_oldest_fit_age_seconds{instance="busy"}', values: 180x20}
      - {series: 'fou_oldest_fit_age_seconds{instance="restarted"}', values: 180x3 2x17}
    alert_rule_test:
      - eval_time: 12m
        alertname: EstimatesOld
        exp_alerts:
          - exp_labels: {severity: ticket, instance: busy}
            exp_annotations:
              summary: A worker's estimates are up to 3m 0s old
              runbook: docs/runbook.md#estimatesold

  - name: a worker that reads and saves nothing alerts, and an idle one does not
    interval: 1m
    input_series:
      - {series: 'fou_records_total{instance="stuck"}', values: 0+100x30}
      - {series: 'fou_checkpoints_total{instance="stuck"}', values: 7x30}
      - {series: 'fou_records_total{instance="healthy"}', values: 0+100x30}
      - {series: 'fou_checkpoints_total{instance="healthy"}', values: 0+1x30}
      - {series: 'fou_records_total{instance="idle"}', values: 500x30}
      - {series: 'fou_checkpoints_total{instance="idle"}', values: 7x30}
    alert_rule_test:
      - eval_time: 25m
        alertname: NothingSaved
        exp_alerts:
          - exp_labels: {severity: ticket, instance: stuck}
            exp_annotations:
              summary: A worker reads records, but makes no checkpoint
              runbook: docs/runbook.md#nothingsaved

  - name: a surge and a drop each alert while they are open, and page no one
    interval: 1m
    input_series:
      - {series: 'fou_alert{stream="a",kind="surge"}', values: "_x2 1x5 stale"}
      - {series: 'fou_alert{stream="b",kind="drop"}', values: 1x20}
      - {series: 'fou_alert{stream="c",kind="stale"}', values: 1x20}
    alert_rule_test:
      - eval_time: 4m
        alertname: Surge
        exp_alerts:
          - exp_labels: {severity: ticket, stream: a}
            exp_annotations:
              summary: a is far above what is usual at this time of day
              runbook: docs/runbook.md#surge
      - {eval_time: 12m, alertname: Surge}
      - eval_time: 12m
        alertname: Drop
        exp_alerts:
          - exp_labels: {severity: ticket, stream: b}
            exp_annotations:
              summary: b is far below what is usual at this time of day
              runbook: docs/runbook.md#drop

  - name: a webhook that keeps failing alerts, and one that failed once does not
    interval: 1m
    input_series:
      - {series: 'fou_webhook_waiting_alerts{instance="1"}', values: 3x20}
      - {series: 'fou_webhook_failures_total{instance="1"}', values: 0+2x20}
      - {series: 'fou_webhook_waiting_alerts{instance="2"}', values: 1 0x20}
      - {series: 'fou_webhook_failures_total{instance="2"}', values: 0 1x20}
    alert_rule_test:
      - eval_time: 8m
        alertname: WebhookFailing
        exp_alerts:
          - exp_labels: {severity: ticket, instance: "1"}
            exp_annotations:
              summary: 3 alerts wait for a webhook that does not take them
              runbook: docs/runbook.md#webhookfailing
