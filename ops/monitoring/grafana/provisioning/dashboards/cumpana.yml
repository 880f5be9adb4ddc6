apiVersion: 1
providers:
  - name: Cumpana
    type: file
    options:
      path: /etc/grafana/dashboards
