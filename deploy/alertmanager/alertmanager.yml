route:
  receiver: on-call
  group_by: [alertname, stream]
  group_wait: 2s
  repeat_interval: 4h
  routes:
    - {matchers: ['severity = "info"'], receiver: no-one}

receivers:
  # Until you add a way to reach someone, alerts show only in Alertmanager itself. For example:
  #   webhook_configs: [{url: "https://pager.example/hook"}]
  - name: on-call
  - name: no-one

# Streams go stale because their worker is down or behind; one page for that is enough.
inhibit_rules:
  - source_matchers: ['alertname =~ "WorkerDown|ConsumerLag"']
    target_matchers: ['alertname = "StreamStale"']
