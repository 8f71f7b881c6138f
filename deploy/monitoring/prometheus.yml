# The alerts and the dashboard find yrelay's processes by these two job names.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: yrelay-server
    static_configs:
      - targets: ['server-1:9464', 'server-2:9464']
  - job_name: yrelay-worker
    static_configs:
      - targets: ['worker:9464']
