# Rules about a stream drop the instance label, because streams move between workers.
groups:
  - name: fou-stream
    rules:
      # The range in which H is expected. Set it to suit your feeds.
      - record: fou:hurst_range:low
        expr: vector(0.05)
      - record: fou:hurst_range:high
        expr: vector(0.95)

      # By time rather than by increase() of the counter, which starts a new series when a stream moves.
      - alert: HurstDrift
        expr: time() - max by (stream) (max_over_time(fou_last_drift_timestamp_seconds[15m])) < 900
        labels: {severity: page}
        annotations:
          summary: "H of {{ $labels.stream }} has changed"
          runbook: docs/runbook.md#hurstdrift

      - alert: HurstOutOfRange
        expr: >
          max by (stream) (fou_hurst_upper) < scalar(fou:hurst_range:low)
          or min by (stream) (fou_hurst_lower) > scalar(fou:hurst_range:high)
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "The whole band for H of {{ $labels.stream }} is outside the expected range"
          runbook: docs/runbook.md#hurstoutofrange

      - alert: StreamStale
        expr: max by (stream) (fou_samples_total) == max by (stream) (fou_samples_total offset 10m)
        for: 1m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.stream }} has had no tick for 10 minutes"
          runbook: docs/runbook.md#streamstale

      - alert: StreamSplit
        expr: count by (job, stream) (fou_samples_total) > 1
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: "Several workers each see a part of {{ $labels.stream }}"
          runbook: docs/runbook.md#streamsplit

      - alert: ConsumerLag
        expr: sum by (job) (fou_consumer_lag_records) > 100000
        for: 10m
        labels: {severity: page}
        annotations:
          summary: "The workers are {{ $value | humanize }} records behind"
          runbook: docs/runbook.md#consumerlag

      - alert: WorkerDown
        expr: up{job="fou-stream"} == 0 or fou_ready == 0 or absent(up{job="fou-stream"})
        for: 3m
        labels: {severity: page}
        annotations:
          summary: "A worker is down or not consuming"
          runbook: docs/runbook.md#workerdown
