global:
  scrape_interval: 10s
  scrape_timeout: 10s
  evaluation_interval: 10s

rule_files: [rules.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: fou-stream
    # Compose gives the service one address for each worker.
    dns_sd_configs:
      - names: [estimator]
        type: A
        port: 9464
        refresh_interval: 10s
