# Finds every instance of a role by its DNS name, as Compose and Kubernetes' headless services give them.
# For fixed hosts, put `static_configs: [{targets: [host:port]}]` in place of `dns_sd_configs`.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: cumpana-sequencer
    dns_sd_configs:
      - {names: [sequencer], type: A, port: 9401}
  - job_name: cumpana-worker
    dns_sd_configs:
      - {names: [worker], type: A, port: 9402}
  - job_name: cumpana-gateway
    dns_sd_configs:
      - {names: [gateway], type: A, port: 8080}
