# Rules about a stream drop the instance label, because streams move between workers. They work
# under any job's name, and keep job and namespace, so that deployments do not hide each other.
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
        expr: >
          time() - max by (job, namespace, stream) (max_over_time(fou_last_drift_timestamp_seconds[15m])) < 900
        labels: {severity: page}
        annotations:
          summary: "H of {{ $labels.stream }} has changed"
          runbook: docs/runbook.md#hurstdrift

      - alert: Surge
        expr: max by (job, namespace, stream) (fou_alert{kind="surge"})
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.stream }} is far above what is usual at this time of day"
          runbook: docs/runbook.md#surge

      - alert: Drop
        expr: max by (job, namespace, stream) (fou_alert{kind="drop"})
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.stream }} is far below what is usual at this time of day"
          runbook: docs/runbook.md#drop

      - alert: WebhookFailing
        expr: fou_webhook_waiting_alerts > 0 and increase(fou_webhook_failures_total[5m]) > 0
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $value }} alerts wait for a webhook that does not take them"
          runbook: docs/runbook.md#webhookfailing

      - alert: HurstOutOfRange
        expr: >
          max by (job, namespace, stream) (fou_hurst_upper) < scalar(fou:hurst_range:low)
          or min by (job, namespace, stream) (fou_hurst_lower) > scalar(fou:hurst_range:high)
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "The whole band for H of {{ $labels.stream }} is outside the expected range"
          runbook: docs/runbook.md#hurstoutofrange

      - alert: ReversionBroken
        expr: max by (job, namespace, stream) (fou_flag{flag="reversion_broken"})
        for: 1m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.stream }} has stopped returning to its mean"
          runbook: docs/runbook.md#reversionbroken

      - alert: HurstChanged
        expr: max by (job, namespace, stream) (fou_flag{flag="changed"})
        for: 5m
        labels: {severity: info}
        annotations:
          summary: "The estimate of {{ $labels.stream }} rests on what came after a change of H"
          runbook: docs/runbook.md#hurstchanged

      - alert: DoubtfulKind
        expr: >
          max by (job, namespace, stream, kind) (fou_stream_info)
          and on (job, namespace, stream) fou_flag{flag="doubtful_kind"}
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.stream }} is read as the kind {{ $labels.kind }}, and another fits better"
          runbook: docs/runbook.md#doubtfulkind

      - alert: StreamStale
        expr: >
          max by (job, namespace, stream) (fou_samples_total)
          == max by (job, namespace, stream) (fou_samples_total offset 10m)
        for: 1m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.stream }} has had no tick for 10 minutes"
          runbook: docs/runbook.md#streamstale

      # A young stream has none either, for want of ticks or while it learns its cycle.
      - alert: NoEstimate
        expr: >
          max by (job, namespace, stream, reason) (
            fou_no_estimate{reason!~"few|learning|constant"}
            or (fou_no_estimate{reason="few"} and ignoring (reason) fou_samples_total > 1000)
          )
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.stream }} gets ticks, but has no estimate: {{ $labels.reason }}"
          runbook: docs/runbook.md#noestimate

      - alert: StreamConstant
        expr: max by (job, namespace, stream) (fou_no_estimate{reason="constant"})
        for: 15m
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.stream }} does not vary, so it has no H"
          runbook: docs/runbook.md#streamconstant

      # A stream that had an estimate would keep it unchanged.
      - alert: TicksUnused
        expr: >
          sum by (job, namespace, stream) (rate(fou_irregular_ticks_total{reason=~"missing|late|stray"}[15m]))
          > 0.9 * (sum by (job, namespace, stream) (rate(fou_samples_total[15m])) > 0)
        for: 30m
        labels: {severity: ticket}
        annotations:
          summary: "Most ticks of {{ $labels.stream }} are missing or out of order"
          runbook: docs/runbook.md#ticksunused

      - alert: InputRejected
        expr: sum by (job, namespace, reason) (increase(fou_rejected_records_total[15m])) > 0
        for: 20m
        labels: {severity: ticket}
        annotations:
          summary: "Input keeps being left out, as {{ $labels.reason }}"
          runbook: docs/runbook.md#inputrejected

      - alert: StreamSplit
        expr: count by (job, namespace, stream) (fou_samples_total) > 1
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: "Several workers each see a part of {{ $labels.stream }}"
          runbook: docs/runbook.md#streamsplit

      - alert: UnsuitableSpacing
        expr: max by (job, namespace, stream) (fou_unsuitable_spacing_seconds)
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: "The ticks of {{ $labels.stream }} are {{ $value | humanize }} s apart, far from dt"
          runbook: docs/runbook.md#unsuitablespacing

      - alert: EstimatesOld
        expr: fou_oldest_fit_age_seconds > 120
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: "A worker's estimates are up to {{ $value | humanizeDuration }} old"
          runbook: docs/runbook.md#estimatesold

      - alert: NothingSaved
        expr: increase(fou_checkpoints_total[15m]) == 0 and increase(fou_records_total[15m]) > 0
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "A worker reads records, but makes no checkpoint"
          runbook: docs/runbook.md#nothingsaved

      # A backlog that is shrinking, as in a rebuild from history, needs no one.
      - alert: ConsumerLag
        expr: >
          sum by (job, namespace) (fou_consumer_lag_records) > 100000
          unless sum by (job, namespace) (fou_consumer_lag_records)
          < 0.999 * sum by (job, namespace) (fou_consumer_lag_records offset 5m)
        for: 10m
        labels: {severity: page}
        annotations:
          summary: "The workers are {{ $value | humanize }} records behind"
          runbook: docs/runbook.md#consumerlag

      # A worker is a target that has exported fou_ready in the last day, or is of the job fou-stream.
      - record: fou:worker_down
        expr: >
          fou_ready == 0
          or (up == 0 and on (job, instance) last_over_time(fou_ready[1d]))
          or up{job="fou-stream"} == 0

      # One is down; or a deployment has none left; or none has been seen at all.
      - alert: WorkerDown
        expr: >
          fou:worker_down
          or (
            group by (job, namespace) (last_over_time(fou_ready[1d]))
            unless on (job, namespace) (fou_ready or fou:worker_down)
          )
          or (absent(up{job="fou-stream"}) unless on () last_over_time(fou_ready[1d]))
        for: 3m
        labels: {severity: page}
        annotations:
          summary: "A worker is down or not consuming"
          runbook: docs/runbook.md#workerdown
