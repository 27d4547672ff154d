apiVersion: 1
providers:
  - {name: fou-stream, type: file, options: {path: /etc/grafana/dashboards}}
